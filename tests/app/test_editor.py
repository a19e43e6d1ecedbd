"""Corrections, undo and new analyses, with no window."""

from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtpitch
from rtpitch.app.history import WholeHistory
from rtpitch.app.player.editor import Editor, Refused
from rtpitch.app.player.transcription import Transcription
from rtpitch.music.system import TuningSystem
from rtpitch.storage.study import Study
from rtpitch.storage.study_file import read_study, write_study
from rtpitch.tracking.notes.index import NoteIndex
from rtpitch.tracking.notes.note import Note
from tests.signals import RATE, cents, hz, silence, string, tone

LENGTH_S = 12.0


def note(start, end, *keys):
    """With several keys, it holds each for an equal time."""
    times = np.arange(round(100 * start), round(100 * end)) / 100
    curve = hz(keys)[np.arange(len(times)) * len(keys) // len(times)]
    return Note(start, end, float(np.median(curve)), -20.0, 0.9, times, curve)


def editor_of(*notes, history=None, system=None, **study):
    transcription = Transcription(Study(recording=Path("take.wav"), notes=notes, **study))
    recording = SimpleNamespace(
        duration_s=LENGTH_S, system=system or TuningSystem(), history=history
    )
    return Editor(transcription, recording)


def find_again(editor, *found):
    editor.notes.find_again(rtpitch.TrackerSettings())
    editor.notes.begin_analysis()(found, None)


def readings(editor, system=None):
    """Each note's name, and its cents or None."""
    targets = [(system or TuningSystem()).nearest(n.named_hz) for n in editor.notes]
    return [
        (target.name, round(target.cents(n.hz)) if n.is_measured else None)
        for target, n in zip(targets, editor.notes, strict=True)
    ]


def score(editor):
    return [(n.start, n.end, round(69 + cents(n.hz, 440) / 100, 2)) for n in editor.notes]


def history_of(sound):
    history = WholeHistory()
    history.add(rtpitch.analyze(sound, RATE))
    return history


@pytest.fixture(scope="module")
def history():
    """A3 with vibrato from 0.5 to 1.5 s, a slur to B3 until 2 s, then E4 plucked at 3 and 3.6."""
    t = np.arange(round(1.5 * RATE)) / RATE
    voice = tone(hz(np.where(t < 1, 57.2 + 0.3 * np.sin(2 * np.pi * 5 * t), 59)), 1.5)
    pluck = string(hz(64), 0.6, life_s=0.4)
    history = history_of(np.r_[silence(0.5), voice, silence(1), pluck, pluck, silence(1)])
    yield history
    history.close()


def test_n_walks_through_chords_from_low_to_high_and_past_a_deleted_note():
    editor = editor_of(note(0, 1, 60), note(1, 2, 67), note(1, 2, 64), note(2, 3, 72))
    assert editor.select_neighbour(0, 1).start == 0
    assert editor.select_neighbour(0.5, 1).hz == hz(64)
    editor.delete()
    assert editor.select_neighbour(None, 1).hz == hz(67)
    assert editor.select_neighbour(None, -1).hz == hz(60)
    assert editor.select_neighbour(2, -1).hz == hz(67)
    with pytest.raises(Refused, match="no later note"):
        editor.select_neighbour(2.5, 1)


def test_each_half_of_a_split_slur_takes_its_own_pitch():
    editor = editor_of(note(1, 2, 60, 61))
    editor.split(1.5)
    assert score(editor) == [(1, 1.5, 60), (1.5, 2, 61)]


def test_a_merged_note_has_a_pitch_that_was_played():
    editor = editor_of(note(0, 0.3, 60), note(0.3, 0.7, 72), note(0.75, 1, 60))
    editor.select(editor.notes)
    editor.merge()
    assert score(editor) == [(0, 1, 60)]
    assert np.abs(cents(editor.cursor.curve_hz, hz(60))).max() < 1


def test_merging_keeps_a_chord_a_chord():
    editor = editor_of(*(note(t, t + 0.9, key) for t in (0, 1) for key in (60, 64)))
    editor.select(editor.notes)
    editor.merge()
    assert score(editor) == [(0, 1.9, 60), (0, 1.9, 64)]
    with pytest.raises(Refused, match="sound together"):
        editor.merge()


def test_a_lone_note_merges_with_the_one_that_carries_it_on():
    editor = editor_of(first := note(0, 1, 60), note(1, 2, 55), note(1.05, 2, 60))
    editor.select([first])
    editor.merge()
    assert score(editor) == [(0, 2, 60), (1, 2, 55)]


def test_a_lone_note_never_merges_with_another_voice():
    editor = editor_of(first := note(0, 0.5, 64), note(0, 1, 48), note(0.5, 1, 70))
    editor.select([first])
    with pytest.raises(Refused, match="No note carries"):
        editor.merge()
    editor = editor_of(scoop := note(0, 0.1, 59), note(0.1, 1, 60), note(1, 2, 59))
    editor.select([scoop])
    editor.merge()
    assert score(editor) == [(0, 1, 60), (1, 2, 59)]


def test_a_growing_note_moves_the_join_in_a_melody_and_leaves_other_voices_alone():
    editor = editor_of(first := note(0, 1, 60), note(1, 2, 62))
    editor.select([first])
    editor.move_ends(end_by_s=0.2)
    assert score(editor) == [(0, 1.2, 60), (1.2, 2, 62)]
    editor = editor_of(note(0, 3, 48), note(0.2, 1, 60), note(1, 2, 62), last := note(2, 3, 60))
    editor.select([last])
    editor.move_ends(start_by_s=-1.5)
    assert score(editor) == [(0, 3, 48), (0.2, 0.5, 60), (0.5, 3, 60), (1, 2, 62)]


def test_a_note_can_grow_over_two_of_a_melody():
    editor = editor_of(first := note(0, 1, 60), note(1, 2, 62), note(2, 3, 64))
    editor.select([first])
    editor.move_ends(end_by_s=1.5)
    assert score(editor) == [(0, 2.5, 60), (2.5, 3, 64)]


def test_ends_stop_at_each_other_and_at_the_recording_s():
    editor = editor_of(note(1, 2, 60))
    editor.select(editor.notes)
    editor.move_ends(start_by_s=-5)
    editor.move_ends(end_by_s=50)
    assert score(editor) == [(0, LENGTH_S, 60)]
    editor.move_ends(end_by_s=-50)
    assert score(editor) == [(0, 0.03, 60)]


def test_an_added_note_follows_the_glow(history):
    editor = editor_of(history=history)
    editor.add(1.0, 56.8)
    (added,) = editor.notes
    assert (added.start, added.end) == pytest.approx((0.5, 1.5), abs=0.05)
    assert cents(added.hz, hz(57.2)) == pytest.approx(0, abs=5)
    swing = np.sin(2 * np.pi * 5 * (added.times - 0.5))
    assert np.corrcoef(added.curve_hz[10:-10], swing[10:-10])[0, 1] > 0.9
    assert added.level_db == pytest.approx(-18.3, abs=3)


def test_an_added_note_ends_at_the_next_stroke_and_at_the_next_note(history):
    editor = editor_of(note(3.9, 4.2, 64), history=history)
    editor.add(3.2, 64)
    editor.add(3.7, 64)
    assert np.array(score(editor)[:2]) == pytest.approx(
        np.array([(3, 3.6, 64), (3.6, 3.9, 64)]), abs=0.06
    )
    with pytest.raises(Refused, match="no room"):
        editor.add(4, 64)


def test_where_nothing_glows_a_note_with_no_cents_is_added(history):
    editor = editor_of(history=history, system=TuningSystem(a4=442))
    editor.add(2.5, 69.3)
    assert [(n.start, n.end, round(n.hz, 6)) for n in editor.notes] == [(2.5, 2.75, 442)]
    assert readings(editor) == [("A4", None)]


def test_a_new_analysis_keeps_the_corrections_and_brings_the_rest():
    editor = editor_of(ghost := note(0, 0.1, 84), octave := note(1, 2, 72), note(3, 4, 65))
    editor.select([ghost])
    editor.delete()
    editor.select([octave])
    editor.transpose(-12)
    old_analysis = editor.notes.begin_analysis()
    again = note(0, 0.16, 84.1), note(0.98, 2, 72), note(1, 1.9, 60), note(3, 4.5, 65)
    find_again(editor, *again, note(5, 6, 84))
    old_analysis([note(7, 8, 50)], None)  # which had not yet stopped
    assert score(editor) == [(1, 2, 60), (3, 4.5, 65), (5, 6, 84)]
    editor.undo()
    assert score(editor) == [(1, 2, 60), (3, 4, 65)]
    editor.undo()
    editor.undo()
    assert score(editor) == [(0, 0.1, 84), (1, 2, 72), (3, 4, 65)]
    for _ in range(3):
        editor.redo()
    assert score(editor) == [(1, 2, 60), (3, 4.5, 65), (5, 6, 84)]


def test_the_old_notes_stay_and_can_be_corrected_until_the_new_ones_exist():
    editor = editor_of(ghost := note(0, 1, 84), chosen := note(2, 3, 60))
    editor.notes.find_again(rtpitch.PRESETS["voice"])
    accept = editor.notes.begin_analysis()
    accept([note(0, 1.1, 84)], 1.5)
    assert score(editor) == [(0, 1, 84), (2, 3, 60)]
    assert editor.notes.put_into(Study(recording=Path())).settings == rtpitch.TrackerSettings()
    editor.select([ghost])
    editor.delete()
    editor.select([chosen])
    accept([again := note(2.1, 3, 60)], None)
    assert score(editor) == [(2.1, 3, 60)] and editor.selected == {again}
    editor.undo()
    assert score(editor) == [(0, 1.1, 84), (2.1, 3, 60)]


def test_a_note_that_an_analysis_has_just_replaced_is_still_deleted():
    editor = editor_of(old := note(0, 1, 60))
    find_again(editor, note(0, 1.1, 60))
    editor.notes.edit("delete", [old])
    assert score(editor) == []


def test_an_unfinished_study_is_finished_without_doubles():
    editor = editor_of(note(0, 1, 60), note(4, 4.9, 62), analysed_until=5)
    found = [note(0, 1, 61), note(4, 4.95, 62), note(2, 7, 48), note(6, 7, 64)]
    editor.notes.begin_analysis()(found, None)
    assert score(editor) == [(0, 1, 60), (2, 7, 48), (4, 4.9, 62), (6, 7, 64)]


@pytest.mark.parametrize(
    ("steps", "reading", "key"),
    [
        ([1], ("G3", -59), 54.41),
        ([-1], ("F3", 141), 54.41),
        ([12], ("F#4", 41), 66.41),
        ([1, -12], ("G2", -59), 42.41),
        ([1, 1], ("G#3", None), 56),
        ([7], ("C#4", None), 61),
        ([1, 1, -1], ("G3", -59), 54.41),
        ([5, 12, -5], ("F#4", 41), 66.41),
        ([1] * 12, ("F#4", 41), 66.41),
    ],
)
def test_correcting_a_name_never_invents_cents(steps, reading, key):
    editor = editor_of(note(0, 1, 54.41))
    editor.select(editor.notes)
    for semitones in steps:
        editor.transpose(semitones)
    assert readings(editor) == [reading]
    assert editor.cursor.curve_hz == pytest.approx(hz(key))


def test_a_corrected_name_outlasts_other_edits_and_a_new_a4():
    editor = editor_of(note(0, 1, 54.41), note(1, 1.5, 54.41))
    editor.select_neighbour(0, 1)
    editor.transpose(1)
    editor.move_ends(start_by_s=0.1)
    editor.split(0.5)
    assert readings(editor) == [("G3", -59), ("G3", -59), ("F#3", 41)]
    editor.select(editor.notes)
    editor.merge()
    assert readings(editor) == [("G3", -59)]
    assert readings(editor, TuningSystem(a4=435)) == [("G3", -39)]


def test_a_step_reaches_the_next_note_of_any_scale():
    system = TuningSystem(temperament=rtpitch.Scale("five", (240, 480, 720, 960, 1200)))
    editor = editor_of(note(0, 1, 60), system=system)
    editor.select(editor.notes)
    editor.transpose(1)
    assert score(editor) == [(0, 1, 62.4)]


NOTES = st.lists(
    st.builds(
        lambda start, frames, key: note(start / 100, (start + frames) / 100, key, key + 0.2),
        st.integers(0, 500),
        st.integers(2, 700),
        st.sampled_from([24, 57, 59, 60, 64, 72, 107]),
    ),
    max_size=10,
    unique=True,
)
TIMES = st.floats(-1, LENGTH_S + 1)
SHIFTS = st.sampled_from([-9, -0.3, -0.02, 0.004, 0.02, 0.3, 9])
STEPS = st.one_of(
    st.tuples(st.just("pick"), st.integers(1, 2**12)),
    st.tuples(st.sampled_from(["delete", "merge", "undo", "redo"])),
    st.tuples(st.just("transpose"), st.sampled_from([-12, -1, 1, 12, 36])),
    st.tuples(st.just("move_ends"), SHIFTS, st.just(0)),
    st.tuples(st.just("move_ends"), st.just(0), SHIFTS),
    st.tuples(st.sampled_from(["split", "add_marker"]), TIMES),
    st.tuples(st.just("add"), TIMES, st.sampled_from([20, 57, 59, 64, 110])),
)


def take(editor, name, *arguments):
    with suppress(Refused):
        if name == "pick":
            editor.select(n for i, n in enumerate(editor.notes) if arguments[0] >> i & 1)
        else:
            getattr(editor, name)(*arguments)


def state(notes):
    curves = [n.curve_hz.tolist() for n in notes]
    study = notes.put_into(Study(recording=Path()))
    return list(study.notes), sorted(study.removed), study.annotations, curves


@settings(max_examples=100, deadline=None, database=None, derandomize=True)
@given(NOTES, st.lists(STEPS, min_size=5, max_size=30))
def test_any_run_of_edits_undoes_to_the_start_and_survives_saving(
    history, tmp_path_factory, found, steps
):
    editor = editor_of(*found, history=history)
    notes = editor.notes
    editor.select(found[:2])
    states = {None: state(notes)}
    for step in steps:
        revision = notes.revision
        before = set(notes)
        take(editor, *step)
        assert states.setdefault(notes.last_edit, state(notes)) == state(notes)
        assert editor.selected <= set(notes)
        start_s, stop_s = notes.changed_since(revision)
        assert all(start_s <= n.start < n.end <= stop_s for n in before ^ set(notes))

    path = tmp_path_factory.getbasetemp() / "edited.rtpitch"
    write_study(path, notes.put_into(Study(recording=path)))
    reopened = Transcription(read_study(path))
    assert state(reopened)[:-1] == state(notes)[:-1]
    for saved, original in zip(reopened, notes, strict=True):
        assert saved.times == pytest.approx(original.times)
        assert np.abs(cents(saved.curve_hz, original.curve_hz)).max() < 0.501

    while notes.undo():
        assert state(notes) == states[notes.last_edit]
    assert set(notes) == set(found) and notes.markers == ()
    while notes.redo():
        assert state(notes) == states[notes.last_edit]


def test_the_index_finds_what_a_scan_finds():
    rng = np.random.default_rng(0)
    spans = zip(rng.integers(0, 300, 600), rng.choice([1, 5, 6, 90], 600), strict=True)
    notes = {note(float(t), float(t + length), rng.integers(40, 80)) for t, length in spans}
    index = NoteIndex(notes)
    for count in 0, 20, 250:
        gone = list(notes)[:count]
        index = index.changed(removed=gone)
        notes.difference_update(gone)
        for t in range(0, 400, 7):
            found = index.between(t, t + 2)
            assert set(found) == {n for n in notes if n.start <= t + 2 and n.end > t}
            assert found == sorted(set(found), key=lambda n: (n.start, n.hz, n.end))
