"""Updates a piano's stored readings and inharmonicity from the notes that the tuner measures."""

from math import inf

from rtpitch.tuner.measure.follower import Measurement, NoteFollower
from rtpitch.tuner.measure.samples import samples_in
from rtpitch.tuner.piano.piano import LastRead, learn_inharmonicity, note_reading
from rtpitch.tuner.piano.stretch import KEYS, typical_inharmonicity
from rtpitch.tuner.readings import FAR_CENTS, TunerSettings

_FIRST_MEASURED = samples_in(0.4)
_LAST_MEASURED = samples_in(2.0)  # after that the targets stay put for the rest of the note
_STEADY_CENTS = 0.5  # speech is never read this well,
_LONG = samples_in(0.7)  # nor holds a pitch for this long
_MAX_ERROR = 0.07  # of the inharmonicity
_EXACT = 0.002  # an error so small that there is no need to measure again
_BETTER = 0.6  # a note is measured again once its error has shrunk to this share
# Times the typical inharmonicity, from a concert grand to a spinet. A voice or a tone has none.
_LEAST_STIFF = 1 / 15
_STIFFEST = 10.0


class PianoLearner:
    """Records each key's last reading, and measures its inharmonicity early in the note."""

    def __init__(self) -> None:
        self._began: int | None = None
        self._error = inf

    def learn(
        self, settings: TunerSettings, follower: NoteFollower, measured: Measurement, end: int
    ) -> None:
        piano = settings.piano
        assert piano is not None
        target = settings.target_for(measured.hz)
        if abs(target.cents(measured.hz)) > FAR_CENTS:  # another key than the locked one
            target = settings.nearest_note(measured.hz)
        targets = settings.targets()
        if target not in targets:  # the curve has just been changed
            return
        key = KEYS[targets.index(target)]

        if measured.beat and measured.beat.hz:
            note_reading(piano, key, LastRead(measured.hz, measured.beat.hz))
        elif measured.single and measured.precise:
            note_reading(piano, key, LastRead(measured.hz))

        if follower.began != self._began:
            self._began = follower.began
            self._error = inf
        age = end - follower.began
        steady = measured.noise_cents < _STEADY_CENTS or (measured.precise and age > _LONG)
        if (
            measured.string
            and steady
            and follower.audible
            and _FIRST_MEASURED <= age <= _LAST_MEASURED
        ):
            inharmonicity = measured.string.inharmonicity
            error = measured.string.inharmonicity_error
            plausible = _LEAST_STIFF < inharmonicity / typical_inharmonicity(key) < _STIFFEST
            if plausible and error < min(_MAX_ERROR * inharmonicity, _BETTER * self._error):
                self._error = error if error > _EXACT * inharmonicity else 0
                learn_inharmonicity(piano, key, inharmonicity)
