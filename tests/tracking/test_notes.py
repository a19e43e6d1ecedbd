import numpy as np
import pytest

from rtpitch import NoteCollector, analyze, find_notes
from tests.signals import RATE, cents, chord, hz, silence, string, tone


def notes_of(*parts):
    return find_notes(analyze(np.concatenate([silence(0.2), *parts, silence(0.2)]), RATE))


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
    assert at - note.end < 0.07
    assert collector.flush() == []
