import pickle
from dataclasses import replace

import numpy as np
import pytest

from rtpitch import (
    PRESETS,
    Frame,
    NoteCollector,
    Pitch,
    Tracker,
    TrackerSettings,
    analyze,
    find_notes,
)
from tests.signals import RATE, cents, chord, hz, noise, silence, string, sung, tone


def frames_of(*parts, settings=None):
    return analyze(np.concatenate([silence(0.2), *parts, silence(0.2)]), RATE, settings=settings)


def notes_of(*parts, settings=None):
    return find_notes(frames_of(*parts, settings=settings))


def keys_of(notes):
    return [round(69 + 12 * np.log2(note.hz / 440)) for note in notes]


def glides(keys, each_s, glide_s):
    changes = each_s * np.arange(1, len(keys))
    knots = np.c_[changes - glide_s / 2, changes + glide_s / 2].ravel()
    t = np.arange(round(each_s * len(keys) * RATE)) / RATE
    return tone(hz(np.interp(t, knots, np.repeat(keys, 2)[1:-1])), len(t) / RATE)


@pytest.mark.parametrize(("depth", "rate_hz"), [(40, 6), (40, 4.5), (80, 5.5)])
@pytest.mark.parametrize("key", [50, 69.5])
def test_vibrato_is_one_note_and_its_curve(key, depth, rate_hz):
    def curve(t):
        return hz(key + depth / 100 * np.sin(2 * np.pi * rate_hz * t))

    (note,) = notes_of(tone(curve(np.arange(3 * RATE) / RATE), 3))
    assert (note.start, note.end) == pytest.approx((0.2, 3.2), abs=0.04)
    assert abs(cents(note.hz, hz(key))) < 8
    assert np.percentile(np.abs(cents(note.curve_hz, curve(note.times - 0.2))), 95) < depth / 3


@pytest.mark.parametrize("key", [40, 57, 72])
def test_a_string_struck_again_is_another_note(key):
    notes = notes_of(*(string(hz(key), 0.4, life_s=0.6, seed=seed) for seed in range(4)))
    assert [note.start for note in notes] == pytest.approx([0.2, 0.6, 1.0, 1.4], abs=0.04)


def test_a_tongued_note_is_another_note():
    assert len(notes_of(tone(330, 0.4), silence(0.04), tone(330, 0.4))) == 2


@pytest.mark.parametrize("step", [-1, 1, 2])
def test_a_slur_is_two_notes_that_meet_where_it_happened(step):
    glide = np.interp(np.arange(RATE * 12 // 10) / RATE, [0.56, 0.64], [60, 60 + step])
    first, second = notes_of(tone(hz(glide), 1.2))
    assert abs(cents([first.hz, second.hz], hz([60, 60 + step]))).max() < 5
    assert (first.end, second.start) == pytest.approx((0.8, 0.8), abs=0.04)


def test_a_new_note_is_not_smeared_by_the_last():
    notes = notes_of(chord([48, 64], 0.8), chord([53, 69], 0.8))
    spans = {round(69 + 12 * np.log2(n.hz / 440)): (n.start, n.end) for n in notes}
    assert sorted(spans) == [48, 53, 64, 69]
    for key, span in spans.items():
        assert span == pytest.approx((0.2, 1.0) if key in (48, 64) else (1.0, 1.8), abs=0.04)


def test_a_note_is_returned_soon_after_it_ends():
    collector = NoteCollector()
    frames = analyze(np.r_[tone(220, 0.5), silence(0.5)], RATE)
    ((at, note),) = [(frame.time, note) for frame in frames for note in collector.add(frame)]
    assert at - note.end < 0.3
    assert collector.flush() == []


@pytest.mark.parametrize(("key", "width"), [(50, 100), (72, 100), (79, 100), (72, 125)])
def test_a_singers_wide_vibrato_is_one_note(key, width):
    (note,) = notes_of(sung(key, width, 5.5, 3), settings=PRESETS["voice"])
    assert abs(cents(note.hz, hz(key))) < 10


@pytest.mark.parametrize("readout", ["learned", "plain"])
@pytest.mark.parametrize(("each_s", "glide_s"), [(0.2, 0.02), (0.2, 0.04), (0.25, 0.08)])
def test_slurred_semitones_are_each_a_note(each_s, glide_s, readout):
    played = np.arange(60, 72)
    notes = notes_of(glides(played, each_s, glide_s), settings=TrackerSettings(readout=readout))
    assert keys_of(notes) == played.tolist()
    assert np.abs(cents([note.hz for note in notes], hz(played))).max() < 8


@pytest.mark.parametrize("key", [45, 60, 76])
def test_eight_strokes_a_second_are_counted(key):
    notes = notes_of(*(string(hz(key), 0.125, life_s=0.4, seed=seed) for seed in range(16)))
    assert keys_of(notes) == [key] * 16


def ringing():
    """Two strings that beat almost to nothing, twice a second."""
    return string(hz(57), 4, life_s=3) + 0.97 * string(hz(57) + 0.4, 4, life_s=3, seed=1)


def test_a_string_that_beats_as_it_rings_is_one_note():
    assert keys_of(notes_of(ringing() + noise(4, level=3e-4))) == [57]


def test_a_note_that_swells_from_nothing_is_found():
    swell = tone(hz(64), 4) * np.geomspace(1e-3, 1, 4 * RATE)
    assert keys_of(notes_of(swell + noise(4, level=1e-3))) == [64]


@pytest.mark.parametrize("rate_hz", [4.5, 5.5, 7])
@pytest.mark.parametrize("key", [50, 72])
def test_the_pitch_is_the_centre_after_the_scoop_and_the_vibrato_is_measured(key, rate_hz):
    t = np.arange(RATE) / RATE
    curve = key + 0.2 + 0.45 * np.sin(2 * np.pi * rate_hz * t) - 1.2 * np.exp(-t / 0.05)
    (note,) = notes_of(tone(hz(curve), 1))
    assert abs(cents(note.hz, hz(key + 0.2))) < 3
    assert note.vibrato.rate_hz == pytest.approx(rate_hz, abs=0.2)
    assert note.vibrato.width_cents == pytest.approx(45, rel=0.1)


def test_a_steady_note_has_no_vibrato():
    assert [note.vibrato for note in notes_of(tone(220, 1), tone(330, 0.1))] == [None, None]


PIECE = chord([48, 64], 0.6), string(hz(57), 0.5), silence(0.4), glides([60, 62, 63], 0.3, 0.04)


@pytest.mark.parametrize("size", [1, 7, 64])
def test_the_notes_do_not_depend_on_how_the_frames_come(size):
    frames, collector, notes = frames_of(*PIECE), NoteCollector(), []
    for first in range(0, len(frames), size):
        settled_s = min(collector.earliest_open_s, frames[first].time - 0.05)
        collector.sounding()
        notes += (ended := collector.extend(frames[first : first + size]))
        assert all(note.start >= settled_s for note in ended)
    notes = sorted(notes + collector.flush(), key=lambda note: (note.start, note.hz))
    assert notes == find_notes(frames) == find_notes(pickle.loads(pickle.dumps(frames)))
    assert sorted(keys_of(notes)) == [48, 57, 60, 62, 63, 64]


def test_what_sounds_now_is_known_at_once():
    collector = NoteCollector()
    for frame in frames_of(chord([48, 64], 1)):
        collector.add(frame)
        if 0.28 < frame.time < 1.15:
            notes = collector.sounding()
            assert sorted(keys_of(notes)) == [48, 64]
            assert [note.end for note in notes] == pytest.approx([frame.time + 0.01] * 2)
            assert [note.start for note in notes] == pytest.approx([0.2, 0.2], abs=0.04)


@pytest.mark.parametrize("hop_s", [0.005, 0.01, 0.023])
def test_frames_built_by_a_caller_give_a_note_for_each_id(hop_s):
    def frame(n):
        pitches = (Pitch(9000.0, 0.3, -20.0, 1), Pitch(440.0, 1.0, -9.0, 2 + (n >= 30)))
        return Frame(n * hop_s, pitches, *[np.zeros(0)] * 3)

    notes = find_notes(map(frame, range(60)))
    assert [note.hz for note in notes] == pytest.approx([440, 9000, 440])
    assert [len(note.times) for note in notes] == [30, 60, 30]
    assert (notes[2].start, notes[2].level_db, notes[2].confidence) == (30 * hop_s, -9, 1)


def test_frames_that_a_caller_has_filtered_keep_only_what_is_left():
    frames = [replace(frame, pitches=frame.pitches[1:]) for frame in frames_of(chord([48, 64]))]
    assert keys_of(find_notes(frames)) == [64]


def test_frames_cut_from_the_middle_of_a_note_or_thinned_still_give_it():
    frames = frames_of(tone(220, 2))
    (note,) = find_notes(frames[100:110])
    assert (note.start, note.end) == pytest.approx((1.0, 1.1))
    assert keys_of(find_notes(frames[::2])) == [57]


def test_lost_sound_ends_a_note():
    tracker = Tracker(RATE)
    frames = tracker.process(tone(220))
    tracker.skip(RATE)
    first, second = find_notes(frames + tracker.process(tone(220)))
    assert (first.end, second.start) == pytest.approx((1, 2), abs=0.05)


def test_the_settings_limit_the_notes_as_they_do_the_frames():
    sound = chord([48, 64, 67])
    assert sorted(keys_of(notes_of(sound, settings=TrackerSettings(lowest_hz=200)))) == [64, 67]
    notes = notes_of(sound, settings=TrackerSettings(max_pitches=1))
    assert max(sum(n.start <= t < n.end for n in notes) for t in np.arange(0.005, 1.4, 0.01)) == 1


def test_a_drones_curve_can_be_bounded():
    frames, collector = frames_of(tone(220, 10)), NoteCollector(max_points=64)
    (note,) = [note for frame in frames for note in collector.add(frame)] + collector.flush()
    (whole,) = find_notes(frames)
    assert len(note.times) <= 64 < len(whole.times)
    assert (note.start, note.end, note.level_db) == (whole.start, whole.end, whole.level_db)
    assert note.hz == pytest.approx(220, abs=0.05)
