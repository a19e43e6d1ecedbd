"""The demo's made-up singer, who follows a run and makes one mistake of each kind."""

from math import sin, tau

from rtpitch.app.parts.runs import Run, WaitingRun
from rtpitch.audio.playback.backing import BackingTone
from rtpitch.audio.playback.tones import Tones
from rtpitch.music.parts.marks import MarkingRules

# The cents by which the singer is off, by a note's place among twelve. None leaves it out.
_SLIPS = {2: 36, 5: 200, 8: None, 9: -36}
_CYCLE = 12
_AHEAD_S = 1.5
_BREATH_S = 0.05
_HESITATION_S = 0.3  # at each note, when the part waits
_WRONG_TRY_S = 0.7
_VIBRATO_HZ, _VIBRATO_CENTS = 5.4, 14
_SIZE = 0.15


class MadeUpSinger:
    """A synthetic singer for the demo, which sings a run's notes with deliberate mistakes.

    The window's thread calls `follow`, and the audio thread calls `tones_at`.
    """

    def __init__(self) -> None:
        self._planned: dict[int, list[BackingTone]] = {}  # by note, in `time.perf_counter`
        self._tones: list[BackingTone] = []
        self._run: Run | None = None
        self._runs = 0

    def follow(self, run: Run | None, now_s: float, clock_s: float, rules: MarkingRules) -> None:
        """Plan the next notes. `clock_s` is `time.perf_counter` less the history's time."""
        if run is not self._run:
            self._run = run
            self._runs += run is not None
            self._planned = {}
        if run is None:
            self._tones = []
            return
        origin_s = run.origin_s(now_s)
        waits = isinstance(run, WaitingRun)
        soon = [index for index, _ in run.to_come(now_s - origin_s + _AHEAD_S)]
        for index in set(soon) & set(run.next_chord()) if waits else soon:
            sung_until = max((tone.end for tone in self._planned.get(index, ())), default=0)
            is_unheard = waits and sung_until + _HESITATION_S < now_s + clock_s
            if index not in self._planned or is_unheard:
                start, end, key, _ = run.notes[index]
                start, end = (time_s + origin_s + clock_s for time_s in (start, end))
                self._plan(index, BackingTone(start, end, rules.target(key).hz), waits=waits)
        tones = (tone for tones in self._planned.values() for tone in tones)
        self._tones = [tone for tone in tones if tone.end > now_s + clock_s - _AHEAD_S]

    def _plan(self, index: int, written: BackingTone, *, waits: bool) -> None:
        place = index % _CYCLE
        mended = list(_SLIPS)[: (self._runs - 1) % len(_SLIPS)]  # one more in each run
        cents = 0 if place in mended else _SLIPS.get(place, 0)
        start, end, hz = written
        tone = BackingTone(start, end - _BREATH_S, hz * 2 ** ((cents or 0) / 1200))
        tones = [] if cents is None else [tone]
        if waits:
            late_s = _HESITATION_S
            if cents is None or abs(cents) > 50:
                tones = [each._replace(end=start + _WRONG_TRY_S) for each in tones]
                late_s += _WRONG_TRY_S
                tone = tone._replace(hz=hz)
            else:
                tones = []
            tones.append(tone._replace(start=start + late_s, end=tone.end + late_s))
        self._planned[index] = tones

    def tones_at(self, at: float) -> Tones:
        vibrato = 2 ** (_VIBRATO_CENTS * sin(tau * _VIBRATO_HZ * at) / 1200)
        return {id(t): (t.hz * vibrato, _SIZE) for t in self._tones if t.start <= at < t.end}
