"""Takes and live runs, made of notes whose faults are known."""

import csv
from dataclasses import replace
from math import inf

import numpy as np
import pytest
import soundfile

from rtpitch.app.parts.runs import TimedRun, WaitingRun
from rtpitch.app.parts.takes import LinedUpTake
from rtpitch.music.parts.choice import PartChoice
from rtpitch.music.parts.marks import MarkingRules, Verdict, mark_take
from rtpitch.music.parts.piece import Part, PartBar, PartNote, Piece
from rtpitch.music.parts.summary import summarise_run
from rtpitch.music.scales import TEMPERAMENTS
from rtpitch.music.system import TuningSystem
from tests import signals
from tests.notes import note
from tests.parts.playing import melody, track, write_midi

TUNE = [
    60,
    62,
    64,
    65,
    67,
    67,
    69,
    71,
    72,
    69,
    65,
    62,
    64,
    60,
    59,
    55,
    57,
    66,
    68,
    70,
    63,
    61,
    58,
    60,
]
RULES = MarkingRules()
LETTERS = dict(zip(Verdict, "r#bx.", strict=True))


def piece_of(chords):
    """A chord or a key for each half second, four to the bar."""
    notes = [
        PartNote(i / 2, i / 2 + 0.5, int(key))
        for i, chord in enumerate(chords)
        for key in np.atleast_1d(chord)
    ]
    bars = [PartBar(str(i + 1), 2 * i, 2 * i + 2, (), 4) for i in range(len(chords) // 4 + 1)]
    return Piece("tune", (Part("tune", tuple(notes)),), tuple(bars))


def played(chords, step_s=0.7, start_s=1.0, rubato=0.0):
    """None is a rest."""
    steps = step_s * np.exp(np.random.default_rng(1).normal(0, rubato, len(chords)))
    starts = start_s + np.cumsum(steps) - steps
    return [
        note(start, start + step - 0.02, key)
        for start, step, chord in zip(starts, steps, chords, strict=True)
        if chord is not None
        for key in np.atleast_1d(chord)
    ]


def marked(chords, heard, rules=RULES):
    piece = piece_of(chords)
    return "".join(LETTERS[m.verdict] for m in mark_take(piece, piece.parts[0], heard, rules)[1])


def with_faults(tune):
    return [*tune[:2], tune[2] + 0.4, tune[3] - 0.4, *tune[4:9], 70, tune[10], None, *tune[12:]]


FAULTS = "rr#brrrrrxr." + "r" * 12


@pytest.mark.parametrize("step_s", [0.25, 0.5, 1.3])
def test_each_fault_is_named_at_any_pace(step_s):
    assert marked(TUNE, played(with_faults(TUNE), step_s, rubato=0.1)) == FAULTS


def test_after_a_false_start_the_second_attempt_counts():
    piece = piece_of(TUNE)
    take = played([60, 62, 63, 65, 67, 67, 69, 71, None, None, *TUNE])
    _, marks = mark_take(piece, piece.parts[0], take, RULES)
    assert {mark.verdict for mark in marks} == {Verdict.RIGHT}
    assert [mark.start for mark in marks] == [each.start for each in take[8:]]


def test_what_a_take_leaves_out_is_missed_and_spoils_nothing():
    assert marked(TUNE, played(TUNE[:8] + TUNE[12:])) == "r" * 8 + "." * 4 + "r" * 12
    assert marked(TUNE, played(TUNE[8:18])) == "." * 8 + "r" * 10 + "." * 6
    assert marked(TUNE, []) == "." * 24


def test_rhythm_tells_a_slurred_repeat_from_a_wrong_note_that_equals_its_neighbour():
    take = played(TUNE)
    slurred = [*take[:4], note(take[4].start, take[5].end, 67), *take[6:]]
    assert marked(TUNE, slurred) == "r" * 24
    assert marked([*TUNE[:6], 67, *TUNE[7:]], slurred) == "r" * 6 + "x" + "r" * 17
    assert marked([*TUNE[:5], 69, *TUNE[6:]], slurred) == "r" * 5 + "x" + "r" * 18


def test_another_octave_is_right_unless_the_octave_must_be_exact():
    take = played([key - 12 for key in TUNE])
    assert marked(TUNE, take) == "r" * 24
    assert marked(TUNE, take, replace(RULES, any_octave=False)) == "x" * 24


def test_the_tuning_system_sets_the_targets_and_a_transposition_only_the_names():
    baroque = MarkingRules(TuningSystem(a4=415.3, transpose=2))
    assert marked(TUNE, played([key - 1 for key in TUNE]), baroque) == "r" * 24
    assert baroque.target(60).name == "D4"
    just = MarkingRules(TuningSystem(temperament=TEMPERAMENTS["just"]), tolerance_cents=3)
    assert marked([60, 64, 69], played([60.156, 64.156, 69]), just) == "r#r"


def test_each_note_of_a_chord_has_its_own_mark_and_a_doubled_one_needs_both_octaves():
    chords = [(48, 60, 64), (53, 57, 60), (55, 59, 62), (48, 60, 64), (45, 57, 64), (50, 53, 57)]
    take = [(48, 60, 64), (53, 56, 60), (55, 62), (60, 64), (45, 57, 64.4), (50, 53, 57)]
    assert marked(chords, played(take)) == "rrr rxr r.r .rr rr# rrr".replace(" ", "")


def test_one_part_is_marked_in_a_take_of_the_whole_ensemble():
    lower = [(key - 5 - i % 3, 43 + i % 5) for i, key in enumerate(TUNE)]
    piece = piece_of(TUNE)
    piece = replace(piece, parts=(*piece.parts, *piece_of(lower).parts))
    tune = [*TUNE[:9], 70, *TUNE[10:]]
    take = played([(key, *more) for key, more in zip(tune, lower, strict=True)], rubato=0.1)
    _, marks = PartChoice(piece).mark(take, RULES)
    assert "".join(LETTERS[mark.verdict] for mark in marks) == "r" * 9 + "x" + "r" * 14
    assert len(PartChoice(piece, 2).part.notes) == 3 * len(TUNE)


def test_one_voice_of_a_shared_staff_is_a_part_and_the_other_plays_along():
    top = [PartNote(0, 2, 72, "A-"), PartNote(2, 3, 67, "men")]
    bottom = [PartNote(0, 1, 64), PartNote(1, 2, 65), PartNote(2, 3, 60)]
    piece = replace(piece_of([60]), parts=(Part("", tuple(sorted(top + bottom))),))
    assert list(PartChoice(piece, line="top").part.notes) == top
    alto = PartChoice(piece, line="bottom")
    assert [note[2:] for note in alto.part.notes] == [(64, "A-"), (65, ""), (60, "men")]
    assert [list(part.notes) for part in alto.other_parts] == [top]


def test_a_take_with_no_notes_has_no_marks_and_says_so():
    piece = piece_of(TUNE)
    assert LinedUpTake(PartChoice(piece), [], RULES).marks == {}
    assert str(summarise_run(piece, piece.parts[0], {}, {})) == "No note of the part was found."


def test_a_string_that_rings_on_earns_nothing_under_a_wrong_note():
    take = [note(1, 4, 60), *played([None, 62, 63, 65, 67, 69])]
    assert marked([60, 62, 60, 65, 67, 69], take) == "rrxrrr"


def test_the_summary_has_the_worst_bars_and_the_change_on_the_same_notes():
    piece = piece_of(TUNE)
    verdicts = {i: next(v for v in Verdict if LETTERS[v] == each) for i, each in enumerate(FAULTS)}
    summary = summarise_run(
        piece, piece.parts[0], verdicts, dict.fromkeys(range(4), Verdict.MISSED)
    )
    assert summary.worst_bars == [2, 0]
    assert str(summary) == (
        "83% right (20 of 24): 1 sharp, 1 flat, 1 wrong, 1 missed. 50 points better than last time."
    )


def run_through(run, take, until_s, from_s=0.0):
    """Tell a run what has been heard so far, as live input does. Returns its marks as letters."""
    for now_s in np.arange(from_s, until_s, 0.1):
        so_far = [replace(n, end=min(n.end, now_s)) for n in take if n.start < now_s]
        run.listen(
            lambda a, b, s=so_far: [n for n in s if n.end > a and n.start <= b], now_s, RULES
        )
    return "".join(LETTERS[run.marks[i].verdict] if i in run.marks else " " for i in run.notes)


def live(kind, chords):
    run = kind(dict(enumerate(piece_of(chords).parts[0].notes)), [])
    run.start_s, run.deaf_until_s = 1.0, -inf
    return run


@pytest.mark.parametrize("late_s", [-0.15, 0, 0.15])
def test_a_run_in_time_gets_the_marks_of_its_take(late_s):
    run = live(TimedRun, TUNE)
    assert run_through(run, played(with_faults(TUNE), 0.5, 1 + late_s), 14) == FAULTS
    assert run.is_over


def test_a_note_is_marked_while_it_sounds_and_one_that_is_a_beat_late_is_not_right():
    assert run_through(live(TimedRun, [60, 62]), played([60, 63], 0.5), 1.25) == "r "
    assert run_through(live(TimedRun, [60, 62]), played([60, 63], 0.5), 1.85) == "rx"
    assert "r" not in run_through(live(TimedRun, TUNE[6:]), played(TUNE[6:], 0.5, 1.5), 12)


def test_a_waiting_run_goes_on_only_when_its_note_is_played_anew():
    run = live(WaitingRun, [60, 60, 64, 67])
    take = [
        note(5, 9, 48.4),
        note(10, 11, 48),
        note(12, 13, 53),
        note(15, 16, 52),
        note(16, 17, 55),
    ]
    assert run_through(run, take, 4.9) == "    " and run.origin_s(4.9) == 4.9
    assert run_through(run, take, 9.9, 4.9) == "#   "
    assert run_through(run, take, 14.9, 9.9) == "#rx " and run.next_chord() == [2]
    assert run_through(run, take, 19, 14.9) == "#rxr"
    assert run.is_over and run.octave == -1


def test_a_waiting_run_needs_the_whole_chord_and_can_skip_it():
    run = live(WaitingRun, [(60, 64, 67), (60, 65, 69), 72])
    take = [note(2, 9, 60), note(2, 6, 64), note(4, 6, 67), note(7, 9, 65)]
    assert run_through(run, take, 3.9) == " " * 7
    assert run_through(run, take, 10, 3.9) == "rrr    "
    run.skip(10)
    assert run_through(run, take, 11, 10) == "rrr... "


def test_analyze_compares_a_recording_with_a_shifted_part(cli, tmp_path):
    sung = [57, 59, 61.4, 62, 65, 66, 68, 69]
    sound = np.concatenate(
        [signals.silence(0.5), *(signals.tone(signals.hz(k), 0.4) for k in sung)]
    )
    soundfile.write(tmp_path / "take.flac", sound, signals.RATE)
    tune = melody([60, 62, 64, 65, 67, 69, 71, 72, 76])
    part = write_midi(tmp_path / "a.mid", track([]), track(melody([40] * 9)), track(tune))
    flags = "--against", part, "--part", 2, "--shift", -3, "--format", "comparison"
    code, out, _ = cli("analyze", tmp_path / "take.flac", *flags)
    header, *rows = csv.reader(out.splitlines())
    assert code == 0 and header == ["note", "start", "end", "sung", "cents", "result"]
    assert "".join(LETTERS[row[5]] for row in rows) == "rr#rxrrr."
    assert (rows[4][0], rows[4][3], rows[8]) == ("E4", "F4", ["C#5", "", "", "", "", "missed"])
    assert [float(row[1]) for row in rows[:8]] == pytest.approx(0.5 + 0.4 * np.arange(8), abs=0.06)
    assert [float(rows[i][4]) for i in (0, 2, 4)] == pytest.approx([0, 40, 100], abs=3)
