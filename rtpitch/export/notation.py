"""The exports that follow the beat: a list of beats, a page of music, and MIDI's tempo map.

`write_musicxml` and `write_midi` offer them for notes or frames that a program already has.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, Literal

from rtpitch.export.formats import DEFAULT_TEMPO, MidiOptions
from rtpitch.export.survey import Known, Survey
from rtpitch.export.writers import Writer
from rtpitch.music.keys import Key
from rtpitch.music.note_table import START
from rtpitch.music.performance import NotesOrFrames, Performance, split_heard
from rtpitch.music.rhythm.beat_file import beat_lines
from rtpitch.music.rhythm.beats import Beats
from rtpitch.music.system import TuningSystem
from rtpitch.storage.atomic import atomic_file, scratch_file

_FREE_TEMPO = 60.0  # for a page of sound with no beat: a quarter note is a second


class BeatTable(Writer):
    """Writes a line for each beat between two times, and nothing if there is no beat."""

    def __init__(self, file: BinaryIO, survey: Survey, start_s: float) -> None:
        self._file = file
        self._beats = survey.beats
        self._start_s = start_s

    def finish(self, end_s: float) -> None:
        if self._beats:
            self._file.write(beat_lines(self._beats, self._start_s, end_s).encode())


class ScoreFile(Writer):
    """Writes a page of music as MusicXML. `keep_going` is called often, and may raise to stop."""

    def __init__(
        self,
        file: BinaryIO,
        survey: Survey,
        title: str,
        instrument: str = "any",
        keep_going: Callable[[], None] = lambda: None,
    ) -> None:
        self._file = file
        self._survey = survey
        self._title = title
        self._instrument = instrument
        self._keep_going = keep_going

    def finish(self, end_s: float) -> None:
        # partitura takes over a second to load.
        from rtpitch.export.musicxml import musicxml_text
        from rtpitch.music.harmony.lead_sheet import chord_changes
        from rtpitch.music.page.layout import lay_out

        survey = self._survey
        key = survey.key or Key()
        beats = survey.beats
        if beats is None:
            first_s = survey.notes[0, START] if len(survey.notes) else 0.0
            tempo = survey.known.tempo or _FREE_TEMPO
            beats = Beats.steady(tempo, first_s, end_s, survey.known.metre)
        chords = chord_changes(survey.band, beats, key, survey.system) if survey.band else []
        page = lay_out(survey.notes, beats, key, survey.system, self._instrument, chords)
        for text in musicxml_text(page, survey.system, key, self._title, survey.beats is None):
            self._keep_going()
            self._file.write(text)


def midi_writer(
    file: BinaryIO,
    scratch: BinaryIO,
    system: TuningSystem,
    options: MidiOptions,
    known: Known,
    survey: Survey | None,
) -> Writer:
    """The writer of a MIDI file. It needs a survey to follow the beats, or to fit a grid."""
    # mido is slow to load.
    from rtpitch.export.midi.file import MidiFile
    from rtpitch.export.midi.tempo_map import BeatTempoMap, FixedTempoMap, TempoMap
    from rtpitch.music.rhythm.steady_grid import fit_grid

    tempo_map: TempoMap
    if survey and options.follow_beats and survey.beats:
        tempo_map = BeatTempoMap(survey.beats, survey.key)
    else:
        grid = None
        if survey and options.quantize:
            grid = fit_grid(survey.notes, options.tempo or DEFAULT_TEMPO, options.quantize)
        tempo_map = FixedTempoMap(options.tempo, grid, known.metre, known.key)
    return MidiFile(file, scratch, system, options, tempo_map)


def write_musicxml(
    path: str | os.PathLike[str],
    heard: NotesOrFrames,
    system: TuningSystem | None = None,
    *,
    beats: Beats | None = None,
    key: Key | None = None,
    band: NotesOrFrames | None = None,
    instrument: str = "any",
    title: str | None = None,
) -> None:
    """Write notes, or a tracker's frames, as a page of music.

    The beats and the key are found unless they are given. If `heard` is a melody, give the same
    recording as it is heard with the default settings as `band`, and its chords are written above.
    `instrument` is as in `TrackerSettings`, and helps to choose the clef.

    Raises:
        RtpitchError: if the file cannot be written.
    """
    whole = None if band is None else Performance.of(band)
    known = Known(beats=beats, key=key)
    survey = Survey(Performance.of(heard), system or TuningSystem(), known, whole)
    with atomic_file(Path(path)) as file:
        title = Path(path).stem if title is None else title
        ScoreFile(file, survey, title, instrument).finish(survey.end_s)


def write_midi(
    path: str | os.PathLike[str],
    heard: NotesOrFrames,
    system: TuningSystem | None = None,
    *,
    tempo: float | Literal["auto"] | None = None,
    beats: Beats | None = None,
    key: Key | None = None,
    quantize: int | None = None,
    bends: bool = True,
    program: int | None = None,
) -> None:
    """Write notes, or a tracker's frames, as a MIDI file.

    With `beats`, or a `tempo` of "auto", the file's tempo and bars follow the music. Any other
    `tempo` is fixed. `quantize` moves notes to a grid, where 16 stands for sixteenth notes.

    Raises:
        RtpitchError: if the file cannot be written.
    """
    follow = tempo == "auto" or beats is not None
    if follow and tempo not in (None, "auto"):
        raise ValueError("give either a fixed tempo or the beats")
    options = MidiOptions(
        bends=bends,
        program=program,
        tempo=None if tempo == "auto" else tempo,
        follow_beats=follow,
        quantize=quantize,
    )
    system = system or TuningSystem()
    performance = Performance()
    notes = []
    for frames, ended in split_heard(heard):
        performance.add(frames, ended)
        notes += ended
    survey = Survey(performance, system, Known(beats=beats, key=key))
    with atomic_file(Path(path)) as file, scratch_file() as scratch:
        writer = midi_writer(file, scratch, system, options, survey.known, survey)
        for note in sorted(notes, key=lambda note: (note.start, note.hz)):
            writer.add_note(note)
        writer.finish(survey.end_s)
