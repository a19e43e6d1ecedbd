import csv
import signal
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pretty_midi
import pytest
import soundfile

from tests import rig
from tests.signals import RATE, chord, hz, silence, tone


@pytest.fixture
def take(tmp_path):
    """A held A2 under two notes, of which the second is softer and 30 cents sharp."""
    melody = np.r_[tone(hz(64), 0.8), silence(0.2), tone(hz(72.3), 1, level=0.05)]
    soundfile.write(
        tmp_path / "take.wav", np.r_[silence(0.5), tone(110, 2) + melody, silence(0.5)], RATE
    )
    return tmp_path / "take.wav"


def test_the_table_of_notes(cli, take, tmp_path):
    assert cli("analyze", take, "-o", tmp_path / "a.notes.csv")[0] == 0
    rows = list(csv.DictReader((tmp_path / "a.notes.csv").read_text().splitlines()))
    assert [float(row["start"]) for row in rows] == sorted(float(row["start"]) for row in rows)
    found = {row["note"]: [float(row[name]) for name in ("start", "end", "cents")] for row in rows}
    assert len(rows) == 3
    for name, (start, end, cents) in {
        "A2": (0.5, 2.5, 0),
        "E4": (0.5, 1.3, 0),
        "C5": (1.5, 2.5, 30),
    }.items():
        assert found[name][:2] == pytest.approx([start, end], abs=0.05)
        assert found[name][2] == pytest.approx(cents, abs=3)


def test_another_library_reads_the_midi_file(cli, take, tmp_path):
    assert cli("analyze", take, "-o", tmp_path / "a.mid")[0] == 0
    parts = pretty_midi.PrettyMIDI(str(tmp_path / "a.mid")).instruments
    notes = {note.pitch: (note, part) for part in parts for note in part.notes}
    assert sorted(note.pitch for part in parts for note in part.notes) == [45, 64, 72]
    assert len(parts) == 2 and not any(part.is_drum for part in parts)
    note, part = notes[72]
    bends = part.pitch_bends
    assert (note.start, note.end) == pytest.approx((1.5, 2.5), abs=0.05)
    assert note.velocity < notes[64][0].velocity
    assert bends[0].time <= note.start
    assert pretty_midi.pitch_bend_to_semitones(
        [b for b in bends if b.time < 2][-1].pitch
    ) == pytest.approx(0.3, abs=0.04)


def test_pictures_need_no_display(take, tmp_path):
    for name in "a.png", "a.svg":
        result = rig.run("analyze", take, "--plot", tmp_path / name, env={"DISPLAY": None})
        assert (result.returncode, result.stdout) == (0, "")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    red, _, blue, _ = matplotlib.image.imread(tmp_path / "a.png").transpose(2, 0, 1)
    lines = np.flatnonzero(((red > 0.8) & (blue < 0.2)).sum(axis=1) > 200)
    top, middle, bottom = (
        rows.mean() for rows in np.split(lines, np.flatnonzero(np.diff(lines) > 10) + 1)
    )
    assert (middle - top) / (bottom - middle) == pytest.approx(8.3 / 19, abs=0.03)


def test_the_summary_gives_the_recordings_own_tuning(cli, tmp_path):
    sharp = 12 * np.log2(441.8 / 440)
    soundfile.write(
        tmp_path / "a.wav", np.concatenate([tone(hz(k + sharp)) for k in (43, 60, 76)]), RATE
    )
    start, a4 = cli("analyze", tmp_path / "a.wav")[2].removesuffix(" Hz\n").split(", A4 = ")
    assert start.endswith("a.wav: 0:03.0, G2 to E5")
    assert float(a4) == pytest.approx(441.8, abs=0.15)
    assert cli("analyze", tmp_path / "a.wav", "--quiet")[2] == ""


def test_a_time_range_and_a_channel(cli, tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.c_[chord([50], 5), chord([67], 5)], RATE)
    rows = [
        line.split(",")
        for line in cli("analyze", path, "--start", 3.5, "--end", "0:04", "--channel", 2)[
            1
        ].splitlines()[1:]
    ]
    assert (rows[0][0], rows[-1][0], {row[3] for row in rows}) == ("3.50", "3.99", {"G4"})
    for flags, cause in (("--channel", 3), "no channel 3"), (("--start", 9), "ends before"):
        code, _, err = cli("analyze", path, *flags)
        assert code == 1 and cause in err


def test_jobs_change_nothing(cli, tmp_path):
    paths = [tmp_path / f"{key}.wav" for key in (50, 60, 70)]
    for path in paths:
        soundfile.write(path, chord([int(path.stem)], 2), RATE)
    for jobs in 1, 3:
        assert (
            cli("analyze", *paths, "-o", tmp_path / str(jobs), "--jobs", jobs, "--format", "midi")[
                0
            ]
            == 0
        )
    one, three = (
        {f.name: f.read_bytes() for f in (tmp_path / folder).iterdir()} for folder in "13"
    )
    assert one == three and sorted(one) == ["50.mid", "60.mid", "70.mid"]


@pytest.mark.posix
@pytest.mark.parametrize("fault", ["interrupt", "full disk"])
def test_a_fault_leaves_the_earlier_result_and_no_half_file(fault, tmp_path):
    import resource

    soundfile.write(tmp_path / "long.wav", np.tile(chord([57, 64]), 600), RATE)
    (folder := tmp_path / "out").mkdir()
    (folder / "long.csv").write_text("earlier")

    def limit():
        if fault == "full disk":
            resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    with rig.start("analyze", tmp_path / "long.wav", "-o", folder, preexec_fn=limit) as process:
        if fault == "interrupt":
            rig.wait_until(lambda: len(list(folder.iterdir())) == 2)
            process.send_signal(signal.SIGINT)
        err = process.communicate()[1]
    assert (process.returncode, "Cannot write" in err) == (
        (130, False) if fault == "interrupt" else (1, True)
    )
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"long.csv": "earlier"}


@pytest.mark.parametrize("a4", [380, 440, 480])
def test_a_midi_file_sounds_at_the_recordings_pitch_whatever_a4(cli, tmp_path, a4):
    soundfile.write(tmp_path / "a.wav", tone(a4 * 0.99), RATE)
    cli("analyze", tmp_path / "a.wav", "-o", tmp_path / "a.mid", "--a4", a4)
    (channel,) = pretty_midi.PrettyMIDI(str(tmp_path / "a.mid")).instruments
    (semitones,) = {change.value for change in channel.control_changes if change.number == 6}
    bend = [b.pitch for b in channel.pitch_bends if b.time < 0.5][-1] / 8192 * semitones
    assert (channel.notes[0].pitch, hz(69 + bend)) == (69, pytest.approx(a4 * 0.99, rel=0.003))
