"""What is made of notes, from sound and from notes that are given."""

import csv
import os
import re
import threading
import tracemalloc
from contextlib import closing

import mido
import mir_eval
import numpy as np
import pytest
import soundfile

from rtpitch import TrackerSettings, TuningSystem, analyze
from rtpitch.export.job import Cancelled, Export
from rtpitch.export.note_queue import NoteQueue
from rtpitch.export.read_ahead import read_ahead
from rtpitch.storage.study import Fingerprint, Study
from rtpitch.storage.study_file import write_study
from rtpitch.tracking.notes.corrected import CorrectedNote
from tests.midi import played
from tests.notes import note, together
from tests.signals import RATE, chord, hz, silence, tone

SCALE = [60, 62, 64, 65, 67, 69, 71, 72]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(*parts):
    soundfile.write("take.wav", np.concatenate(parts), RATE)


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def keys_in(path):
    return played(mido.MidiFile(path))[0]


def test_mir_eval_reads_the_chords(cli):
    record(silence(0.5), chord([45, 60, 64]), chord([47, 55, 62, 65]), silence(0.5))
    assert cli("analyze", "take.wav", "-o", "out/", "--format", "chords")[0] == 0
    intervals, labels = mir_eval.io.load_labeled_intervals("out/take.chords.lab", "\t")
    assert labels == ["N", "A:min", "G:7/3", "N"]
    assert intervals.ravel() == pytest.approx([0, 0.5, 0.5, 1.5, 1.5, 2.5, 2.5, 3], abs=0.08)
    assert (intervals[1:, 0] == intervals[:-1, 1]).all()
    assert mir_eval.chord.evaluate(intervals, labels, intervals, labels)["sevenths_inv"] == 1


def test_the_intonation_table(cli):
    record(*(np.r_[tone(hz(key), 0.5), silence(0.2)] for key in (64.1, 56.8, 64.3)))
    text = cli("analyze", "take.wav", "--format", "intonation")[1]
    assert text.startswith("note,count,seconds,mean_cents,spread_cents\n")
    found = {row.pop("note"): list(map(float, row.values())) for row in rows(text)}
    assert list(found) == ["A3", "E4"]
    assert found["A3"] == pytest.approx([1, 0.5, -20, 0], abs=0.7)
    assert found["E4"] == pytest.approx([2, 1, 20, 10], abs=0.7)


def test_the_summary_names_a_drift(cli):
    roots = [48 + n % 3 * 2 - 0.8 * n / 39 for n in range(40)]
    record(*(sum(tone(hz(root + step), 0.5) for step in (0, 9, 16)) for root in roots))
    summary = cli("analyze", "take.wav", "-o", "take.mid")[2]
    a4, cents = re.search(r"A4 = (\S+) Hz, then drifts down (\d+) cents between", summary).groups()
    assert (float(a4), int(cents)) == (pytest.approx(440, abs=2), pytest.approx(80, abs=10))


def test_a_scale_is_written_on_one_channel(cli):
    record(*(tone(hz(key), 0.4) for key in SCALE))
    cli("analyze", "take.wav", "-o", "take.mid")
    assert keys_in("take.mid") == SCALE
    assert {m.channel for m in mido.MidiFile("take.mid") if not m.is_meta} == {0}


def test_the_flags_reach_the_midi_file(cli):
    record(silence(0.37), *(tone(hz(key), 0.3) for key in SCALE))
    flags = "--no-bends", "--program", 41, "--tempo", "100bpm", "--quantize", "1/8"
    assert cli("analyze", "take.wav", "-o", "take.mid", *flags)[0] == 0
    messages = list(mido.MidiFile("take.mid"))
    times = np.cumsum([message.time for message in messages])
    starts = [t for t, message in zip(times, messages, strict=True) if message.type == "note_on"]
    assert starts == pytest.approx(0.3 * np.arange(8))
    assert (messages[0].tempo, messages[1].program, len(messages)) == (600_000, 40, 19)
    code, _, err = cli("analyze", "take.wav", "--no-bends")
    assert code == 2 and "for MIDI files" in err


@pytest.mark.parametrize("a4", [432, 452])
def test_a_take_off_pitch_gets_a_hint_and_then_its_own_names(cli, a4):
    slips = [0.08, -0.08, 0.1, -0.1] * 2
    record(*(tone(hz(k + slip) * a4 / 440, 0.35) for k, slip in zip(SCALE, slips, strict=True)))
    assert "--a4 auto" in cli("analyze", "take.wav", "-o", "take.mid")[2]
    assert "--a4 auto" not in cli("analyze", "take.wav", "-o", "take.mid", "--a4", a4)[2]
    err = cli("analyze", "take.wav", "-o", "take.mid", "--a4", "auto")[2]
    assert keys_in("take.mid") == SCALE and "C4 to C5" in err and "--a4 auto" not in err
    frames = rows(cli("analyze", "take.wav", "--a4", "auto", "--quiet")[1])
    (steady,) = [row for row in frames if row["time"] == "0.20"]
    assert (steady["note"], float(steady["cents"])) == ("C4", pytest.approx(8, abs=1.5))


def test_a_notes_columns_agree_and_the_summary_covers_just_the_notes(cli):
    scoop = hz(64 - np.exp(-np.arange(RATE) / RATE / 0.05))
    record(tone(scoop), silence(0.2), tone(hz(81), 0.15), silence(0.2))
    _, out, err = cli("analyze", "take.wav", "--format", "notes")
    assert [row["note"] for row in rows(out)] == ["E4", "A5"] and "E4 to A5" in err
    for row, key in zip(rows(out), (64, 81), strict=True):
        named_hz = hz(key + float(row["cents"]) / 100)
        assert float(row["frequency"]) == pytest.approx(named_hz, rel=1e-4)
    _, out, err = cli("analyze", "take.wav", "--format", "notes", "--shortest-note", "300ms")
    assert [row["note"] for row in rows(out)] == ["E4"] and ", E4," in err


def test_given_notes_are_cut_to_the_range_and_need_no_analysis(tmp_path):
    record(tone(220, 4))
    given = [note(2.5, 2.52, 72), *together(0, 4, [48, 55, 64]), note(0, 0.9, 80)]
    export = Export(TrackerSettings(), TuningSystem(), None, 1, 3, notes=given)
    targets = {kind: tmp_path / kind for kind in ("notes", "chords", "midi")}
    report = export.run(tmp_path / "take.wav", targets, pytest.fail)
    found = [(row["start"], row["end"]) for row in rows(targets["notes"].read_text())]
    assert found == [("1.00", "3.00")] * 3 + [("2.50", "2.52")]
    assert targets["chords"].read_text() == "1.000\t3.000\tC:maj\n"
    assert keys_in(targets["midi"]) == [48, 55, 64, 72]
    assert report.summary == "0:02.0, C3 to C5, A4 = 440.0 Hz"


def test_a_study_gives_its_own_notes_and_settings(cli, tmp_path):
    record(chord([45, 69]))
    recording = tmp_path / "take.wav"
    plain = note(0.1, 0.9, 70)
    fixed = CorrectedNote(*(getattr(plain, name) for name in type(plain).__match_args__))
    study = Study(
        recording=recording,
        fingerprint=Fingerprint.of(recording),
        settings=TrackerSettings(lowest_hz=300),
        system=TuningSystem(accidentals="flats"),
        notes=(fixed,),
    )
    write_study(tmp_path / "take.rtpitch", study)
    code, out, _ = cli("analyze", "take.rtpitch", "--format", "notes", "--plot", "take.png")
    assert (code, [row["note"] for row in rows(out)]) == (0, ["Bb4"])
    assert {row["note"] for row in rows(cli("analyze", "take.rtpitch")[1])} == {"A4"}
    assert cli("analyze", ".", "-o", "out", "--format", "midi")[0] == 0
    assert [keys_in(path) for path in (tmp_path / "out").iterdir()] == [[70]]
    assert cli("analyze", "take.rtpitch", "-o", "take.wav", "--format", "csv")[0] == 1
    assert soundfile.info("take.wav").duration == 1


def test_a_study_hides_only_its_own_recording_in_a_folder(cli, tmp_path):
    record(tone(220))
    soundfile.write("take.flac", tone(330), RATE)
    write_study(tmp_path / "take.rtpitch", Study(recording=tmp_path / "take.flac"))
    code, _, err = cli("analyze", ".", "-o", "out", "--format", "notes")
    assert code == 0 and "take.wav: " in err and "take.flac: " not in err
    assert len(list((tmp_path / "out").iterdir())) == 2


@pytest.mark.parametrize("flags", [(), ("--a4", "auto")])
def test_the_marginal_is_that_of_the_frames(cli, flags):
    record(chord([57, 64], 1.5))
    assert cli("analyze", "take.wav", "-o", "take.marginal.npz", *flags)[0] == 0
    frames = analyze("take.wav")
    with np.load("take.marginal.npz") as saved:
        assert saved["time"].tolist() == [frame.time for frame in frames]
        assert np.array_equal(saved["marginal"], [frame.marginal for frame in frames])
        strongest_hz = saved["pitch_hz"][saved["marginal"][70].argmax()]
    assert strongest_hz in (pytest.approx(220, rel=0.01), pytest.approx(330, rel=0.01))


def test_notes_that_wait_behind_a_drone_take_no_memory():
    def peak_bytes(count):
        tracemalloc.start()
        with closing(NoteQueue()) as queue:
            for n in range(count):
                assert not list(queue.release([note(1 + n % 7 + n / 1e4, 9, 60)], before_s=0))
            starts = (each.start for each in queue.release([note(0, 10, 40)], np.inf))
            assert next(starts) == 0
            assert (np.diff(np.fromiter(starts, float, count)) > 0).all()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(2400) < 1.3 * peak_bytes(600)


def test_threads_change_nothing_and_end_with_the_export(tmp_path):
    record(*(chord([50 + n, 66], 1) for n in range(12)))
    before = set(threading.enumerate())
    for parallel in False, True:
        export = Export(TrackerSettings(), TuningSystem(), parallel=parallel)
        targets = {kind: tmp_path / f"{parallel}.{kind}" for kind in ("jsonl", "notes")}
        export.run(tmp_path / "take.wav", targets, lambda _: None)
    for kind in targets:
        assert (tmp_path / f"False.{kind}").read_bytes() == targets[kind].read_bytes()

    def cancel(_):
        raise Cancelled

    with pytest.raises(Cancelled):
        export.run(tmp_path / "take.wav", {"csv": tmp_path / "never.csv"}, cancel)
    assert set(threading.enumerate()) <= before and not (tmp_path / "never.csv").exists()


def test_an_error_in_a_thread_comes_in_its_place():
    with read_ahead((1 / n for n in (1, 2, 0)), "test") as items:
        assert (next(items), next(items)) == (1, 0.5)
        with pytest.raises(ZeroDivisionError):
            next(items)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs Linux's /dev/full")
def test_a_full_disk_blames_the_file_that_met_it(cli, tmp_path):
    record(chord([57], 2))
    for kind in "jsonl", "notes":
        flags = "-o", "/dev/full", "--format", kind, "--plot", "fine.png"
        code, _, err = cli("analyze", "take.wav", *flags)
        assert (code, err) == (1, "rtpitch: Cannot write /dev/full: no space left on device.\n")
    assert not (tmp_path / "fine.png").exists()


@pytest.mark.filterwarnings("error:Glyph")
def test_a_title_in_any_script(cli, tmp_path):
    soundfile.write("曲 é.wav", tone(220), RATE)
    assert cli("analyze", "曲 é.wav", "-q", "--plot", "a.png") == (0, "", "")
