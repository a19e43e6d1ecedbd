"""MIDI files of known notes, read back by other libraries."""

import io

import mido
import numpy as np
import pretty_midi
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtpitch import TuningSystem
from rtpitch.export.formats import MidiOptions
from rtpitch.export.notation import midi_writer, write_midi
from rtpitch.export.survey import Known, Survey
from rtpitch.music.keys import Key
from rtpitch.music.performance import Performance
from rtpitch.music.rhythm.beats import Beats
from rtpitch.music.rhythm.metre import Metre
from tests.midi import played
from tests.notes import note, together

SCALE = [60, 62, 64, 65, 67, 69, 71, 72] * 2


def written(notes, **options):
    file = io.BytesIO()
    survey = Survey(Performance.of(notes), TuningSystem(), Known())
    writer = midi_writer(
        file, io.BytesIO(), TuningSystem(), MidiOptions(**options), Known(), survey
    )
    for each in sorted(notes, key=lambda each: each.start):
        writer.add_note(each)
    writer.finish(0)
    file.seek(0)
    return file


def parts(notes, **options):
    return pretty_midi.PrettyMIDI(written(notes, **options)).instruments


def heard(parts, key, time_s):
    """The pitch at which a synthesiser plays a key."""
    (part,) = [p for p in parts for n in p.notes if n.pitch == key and n.start <= time_s < n.end]
    bend = [bend.pitch for bend in part.pitch_bends if bend.time <= time_s][-1]
    return key + pretty_midi.pitch_bend_to_semitones(bend)


@pytest.mark.parametrize("vibrato_cents", [0, 40])
def test_a_legato_melody_takes_one_channel(vibrato_cents):
    notes = [note(n / 2, n / 2 + 0.54, k + n / 50, vibrato_cents) for n, k in enumerate(SCALE)]
    found = parts(notes)
    assert len(found) == 1 and [each.pitch for each in found[0].notes] == SCALE
    for each, key in zip(notes, SCALE, strict=True):
        for time_s, hz in zip(each.times[:49], each.curve_hz, strict=False):
            true = 69 + 12 * np.log2(hz / 440)
            assert heard(found, key, time_s + 0.002) == pytest.approx(true, abs=0.051)


def test_steady_notes_share_a_channel_only_if_they_are_bent_alike():
    keys = [48, 55.02, 60.3, 63.97, 67.32]
    found = parts([*together(0, 1, keys), note(0, 1, 72, vibrato_cents=40)])
    assert sorted([n.pitch for n in p.notes] for p in found) == [[48, 55, 64], [60, 67], [72]]
    assert [heard(found, round(key), 0.5) for key in keys] == pytest.approx(keys, abs=0.051)


def test_without_bends_there_is_one_channel_and_a_program():
    notes = [note(0, 1, key, 40) for key in (48, 55.3, 64)]
    (part,) = parts(notes, bends=False, program=41)
    assert (len(part.notes), part.pitch_bends, part.control_changes) == (3, [], [])
    assert pretty_midi.program_to_instrument_name(part.program) == "Violin"
    assert [part.program for part in parts(notes, program=128)] == [127] * 3


def test_a_tempo_moves_no_note():
    song = pretty_midi.PrettyMIDI(written([note(1.23, 100.5, 60)], tempo=77.7))
    (found,) = song.instruments[0].notes
    assert song.get_tempo_changes()[1] == pytest.approx([77.7], abs=0.001)
    assert (found.start, found.end) == pytest.approx((1.23, 100.5), abs=0.001)


@pytest.mark.parametrize("bends", [False, True])
@pytest.mark.parametrize(("steps", "beats"), [(16, [0, 1, 1.75, 2, 40.5]), (12, [0, 1 / 3, 5 / 3])])
def test_quantizing_counts_from_the_first_note(bends, steps, beats):
    slips = [0, 0.05, -0.06, 0.03, -0.04]
    starts = [0.83 + beat * 60 / 90 + slip for beat, slip in zip(beats, slips, strict=False)]
    notes = [note(start, start + 0.06, 60 + n, 30) for n, start in enumerate(starts)]
    (part,) = parts(notes, bends=bends, tempo=90, quantize=steps)
    assert [n.start * 90 / 60 for n in part.notes] == pytest.approx(beats, abs=1e-3)
    assert [n.end - n.start for n in part.notes] == pytest.approx(
        [240 / 90 / steps] * len(beats), abs=1e-3
    )


STEADY = np.r_[1, 1.3 + 0.3 * np.arange(31) + np.random.default_rng(0).normal(0, 0.02, 31)]


@pytest.mark.parametrize(
    ("starts", "strays"),
    [
        (STEADY, []),
        (np.r_[1.06, STEADY[1:]], []),
        (STEADY, [note(0.33, 0.55, 55), note(0.85, 0.95, 55)]),
        (1 + (STEADY - 1) / 1.01, []),
        (1 + (STEADY - 1) * 1.03, []),
    ],
)
def test_the_grid_is_fitted_to_all_the_notes(starts, strays):
    notes = [note(start, start + 0.25, key) for start, key in zip(starts, SCALE * 2, strict=True)]
    (part,) = parts(notes + strays, bends=False, tempo=100, quantize=16)
    eighths = np.array([n.start for n in part.notes if n.pitch != 55]) / 0.3
    assert eighths == pytest.approx(round(eighths[0]) + np.arange(32), abs=1e-3)


@pytest.mark.parametrize("first_s", [0, 0.01, 0.2, 0.9, 7.3])
@pytest.mark.parametrize("metre", [Metre(3, 4), Metre(6, 8), Metre(2, 2)])
def test_bar_lines_fall_on_the_music_and_notes_keep_their_times(tmp_path, first_s, metre):
    times = first_s + np.r_[0, np.cumsum(0.6 + 0.1 * np.sin(np.arange(18)))]
    times[10:] += 40  # longer than any one beat of a MIDI file
    places = (np.arange(19) - 1) % metre.beats + 1
    notes = [note(time, time + 0.3, 60 + n) for n, time in enumerate(times)]
    write_midi(tmp_path / "a.mid", notes, beats=Beats(times, places, metre), key=Key(-2, True))
    song = pretty_midi.PrettyMIDI(str(tmp_path / "a.mid"))
    starts = sorted(n.start for part in song.instruments for n in part.notes)
    assert starts == pytest.approx(times, abs=0.01)
    assert pretty_midi.key_number_to_key_name(song.key_signature_changes[0].key_number) == "G minor"
    lines = []
    changes = song.time_signature_changes
    for change, until_s in zip(changes, [*(c.time for c in changes[1:]), times[-1]], strict=True):
        bar = 4 * song.resolution * change.numerator // change.denominator
        ticks = range(song.time_to_tick(change.time), song.time_to_tick(until_s) + 1, bar)
        lines += map(song.tick_to_time, ticks)
    assert all(np.abs(np.array(lines) - time).min() < 0.002 for time in times[places == 1])
    assert (changes[-1].numerator, changes[-1].denominator) == (metre.count, metre.unit)


def test_a_key_struck_again_while_it_sounds_gives_two_notes():
    (part,) = parts([note(0, 1.2, 60), note(1, 2, 60)], bends=False)
    assert [(n.start, n.end) for n in part.notes] == [(0, 1), (1, 2)]


ANY_NOTE = st.builds(
    lambda start, length, key, vibrato: note(start / 100, (start + length) / 100, key, vibrato),
    st.integers(0, 100),
    st.integers(1, 100),
    st.floats(59, 62),
    st.sampled_from([0, 50]),
)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(ANY_NOTE, max_size=40), st.booleans(), st.sampled_from([None, 4, 24]))
def test_no_note_ever_sticks_or_reaches_the_drums(notes, bends, quantize):
    messages = list(mido.MidiFile(file=written(notes, bends=bends, quantize=quantize)))
    started, held = played(messages)
    assert not held and set(started) == {round(69 + 12 * np.log2(n.hz / 440)) for n in notes}
    assert all(message.time >= 0 and getattr(message, "channel", 0) != 9 for message in messages)
