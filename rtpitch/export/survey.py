"""What can be known only once a whole recording is heard: its key and its beats."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from rtpitch.music.chord_finder import ChordSpan, chords_of
from rtpitch.music.harmony.key_finder import key_of
from rtpitch.music.keys import Key
from rtpitch.music.note_table import END
from rtpitch.music.performance import Performance
from rtpitch.music.rhythm.beat_file import BeatList
from rtpitch.music.rhythm.beats import Beats
from rtpitch.music.rhythm.metre import Metre
from rtpitch.music.system import TuningSystem

if TYPE_CHECKING:
    from rtpitch.music.rhythm.attacks import Attacks


@dataclass(frozen=True, kw_only=True)
class Known:
    """What the user has said about a piece. Whatever is None is found from the recording.

    Attributes:
        tempo: roughly how many beats there are in a minute.
        key: as it sounds.
    """

    tempo: float | None = None
    metre: Metre | None = None
    key: Key | None = None
    beats: Beats | BeatList | None = None


class Survey:
    """A whole recording's key and beats, each found when it is first asked for.

    `band` is the recording as it is heard with every instrument, if `part` is only its melody.
    """

    def __init__(
        self, part: Performance, system: TuningSystem, known: Known, band: Performance | None = None
    ) -> None:
        self.notes = part.notes()
        self.end_s = float(self.notes[:, END].max(initial=0))
        self.band = band
        self.known = known
        self._whole = band or part
        self.system = system

    def retune(self, system: TuningSystem) -> None:
        """Use another tuning system. At another A4, the key may have another name."""
        self.system = system
        vars(self).pop("key", None)

    @cached_property
    def key(self) -> Key | None:
        """The key, as given or as found from the notes; or None if there are no notes to go by."""
        return self.known.key or key_of(self._whole.notes(), self.system)

    @cached_property
    def attacks(self) -> "Attacks":
        # SciPy takes a third of a second to load, and most exports need no beat.
        from rtpitch.music.rhythm.finder import attacks_of

        return attacks_of(self._whole)

    @cached_property
    def beats(self) -> Beats | None:
        """The beats and bars, as given or as found; or None if the recording has no beat."""
        given = self.known.beats
        if isinstance(given, Beats) and self.known.metre in (None, given.metre):
            return given
        from rtpitch.music.rhythm.finder import beats_in, make_bars

        if given:
            return make_bars(self._whole, given.times, given.places, self.known.metre)
        return beats_in(self.attacks, self.known.tempo, self.known.metre)

    def chords(self) -> list[ChordSpan]:
        """The recording's chords, with their times.

        They are named as they sound, except behind a melody that has a beat: there they are the
        accompaniment's chords, simplified as on a lead sheet.
        """
        if self.band and self.beats:
            from rtpitch.music.harmony.lead_sheet import lead_sheet_spans

            return lead_sheet_spans(self.band, self.beats, self.key or Key(), self.system)
        return chords_of(self._whole, self.system, self.beats)
