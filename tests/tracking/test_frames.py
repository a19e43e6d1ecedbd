"""Frames are plain values, which a caller may keep, change, thin and hand between threads."""

import copy
import pickle
import threading
from dataclasses import asdict, astuple, fields, replace

import numpy as np
import pytest

from rtpitch import Frame, NoteCollector, Tracker, analyze, find_notes
from rtpitch.tracking import tracker as tracker_module
from rtpitch.units import to_midi
from tests.signals import RATE, chord, hz, silence, tone


@pytest.fixture(scope="module")
def held():
    """Three seconds of A3."""
    return analyze(np.r_[silence(0.3), tone(220, 3), silence(0.4)], RATE)


def outline(notes):
    return [(round(to_midi(note.hz)), note.start, note.end) for note in notes]


def changed(frames, places):
    return [replace(frame) if i in places else frame for i, frame in enumerate(frames)]


def test_a_frame_can_be_rebuilt_from_its_fields(held):
    frame = held[100]
    assert len(fields(frame)) == len(astuple(frame)) == 5
    assert Frame(**asdict(frame)).time == frame.time


def test_a_kept_frame_holds_only_its_own_arrays(held):
    frame = held[100]
    arrays = frame.marginal, frame.spectrum, frame.destination, frame._evidence
    assert all(array.base is None for array in arrays)


def test_copied_and_pickled_frames_give_the_same_notes(held):
    for copies in copy.deepcopy(held), list(map(copy.copy, held)), pickle.loads(pickle.dumps(held)):
        assert find_notes(copies) == find_notes(held)


def test_frames_pickled_with_another_versions_evidence_are_taken_by_their_ids(held):
    def unpickled(frame):
        old = Frame.__new__(Frame)
        old.__setstate__([*(getattr(frame, f.name) for f in fields(frame)), np.ones((3, 4), "f4")])
        return old

    assert find_notes(map(unpickled, held)) == find_notes(map(replace, held))


@pytest.mark.parametrize(
    "places",
    [
        [150],
        [31],
        range(100, 200),
        range(150),
        range(150, 400),
        range(0, 400, 2),
        range(0, 400, 7),
        range(0, 400, 53),
        range(0, 400, 70),
        range(0, 400, 80),
    ],
    ids=str,
)
def test_a_held_note_stays_whole_when_some_frames_are_replaced(held, places):
    (whole,) = find_notes(held)
    frames = changed(held, places)
    (note,) = find_notes(frames)
    assert (note.start, note.end, note.hz) == pytest.approx((0.3, 3.3, whole.hz), abs=0.06)
    assert np.diff(note.times) == pytest.approx(0.01)
    collector, one_by_one = NoteCollector(), []
    for frame in frames:
        one_by_one += collector.add(frame)
        if 0.7 < frame.time < 3.2:
            assert len(collector.sounding()) == 1 and collector.earliest_open_s == note.start
    assert one_by_one + collector.flush() == [note]


def test_a_pitch_taken_out_of_some_frames_ends_there_and_the_other_goes_on():
    frames = analyze(chord([48, 64], 3), RATE)
    frames[100:200] = [replace(frame, pitches=frame.pitches[:1]) for frame in frames[100:200]]
    low, first, second = sorted(outline(find_notes(frames)))
    assert np.array([low, first, second]) == pytest.approx(
        np.array([(48, 0, 3), (64, 0, 1), (64, 2, 3)]), abs=0.05
    )


def test_notes_well_after_a_changed_frame_are_still_decoded_over_a_drone():
    melody = np.concatenate([tone(hz(key), 0.5) for key in (64, 67, 71, 69, 67, 64, 62, 64)])
    frames = analyze(melody + tone(hz(48), 4), RATE)
    before, after = (
        [note for note in find_notes(each) if note.start > 2.2]
        for each in (frames, changed(frames, [70]))
    )
    assert len(before) >= 3 and after == before


@pytest.mark.parametrize("every", [3, 6, 10, 25])
def test_thinned_frames_give_their_notes(every):
    sound = np.r_[silence(0.3), tone(220), tone(330), silence(0.5), tone(220)]
    notes = outline(find_notes(analyze(sound, RATE)[::every]))
    expected = [(57, 0.3, 1.3), (64, 1.3, 2.3), (57, 2.8, 3.8)]
    assert np.array(notes) == pytest.approx(np.array(expected), abs=0.05 + every / 100)


def error_in_another_thread(call):
    errors = []

    def attempt():
        try:
            call()
        except RuntimeError as error:
            errors.append(str(error))

    (thread := threading.Thread(target=attempt)).start()
    thread.join()
    return "".join(errors)


def test_a_second_thread_is_refused_and_changes_nothing(monkeypatch):
    sound = tone(220, 0.5)
    expected = Tracker(RATE).process(sound)
    tracker, errors = Tracker(RATE), []
    machine_code = tracker_module.machine_code

    def interrupted():
        monkeypatch.undo()
        calls = lambda: tracker.process(sound), tracker.flush, lambda: tracker.skip(9)
        errors.extend(map(error_in_another_thread, calls))
        return machine_code()

    monkeypatch.setattr(tracker_module, "machine_code", interrupted)
    assert tracker.process(sound) == expected
    assert errors == ["another thread is using this Tracker: give each thread its own"] * 3
    assert not error_in_another_thread(tracker.flush)  # one thread after another is fine


def test_a_collector_refuses_a_second_thread_too(held):
    collector, errors = NoteCollector(), []

    def frames():
        yield from held[:100]
        calls = lambda: collector.add(held[0]), collector.flush, collector.sounding
        errors.extend(map(error_in_another_thread, calls))
        yield from held[100:]

    assert collector.extend(frames()) + collector.flush() == find_notes(held)
    assert len(errors) == 3 and all("this NoteCollector" in error for error in errors)


def test_a_copy_of_a_tracker_carries_on_like_the_original():
    tracker = Tracker(RATE)
    tracker.process(tone(220, 0.3))
    assert copy.deepcopy(tracker).process(tone(330, 0.3)) == tracker.process(tone(330, 0.3))
