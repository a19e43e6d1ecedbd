"""The real material is fetched from a repository, here a small one made on the spot."""

import csv
import subprocess

import mido
import numpy as np
import pytest
import soundfile

from rtpitch.tracking.grid import RATE as TRACKER_RATE
from tests.rig import ROOT
from tests.signals import RATE, hz, noise, silence, string, tone
from training.real import catalogue, library
from training.real.catalogue import FileSet, NoteSet, Source
from training.real.fetch import FetchError, fetch
from training.real.yin import pitch_track


def git(folder, *words):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    command = ["git", "-C", folder, *identity, *words]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


@pytest.fixture(scope="module")
def hosted(tmp_path_factory):
    """A host's address, and a source there whose files were deleted by a later commit."""
    host = tmp_path_factory.mktemp("host")
    folder = host / "maker/samples"
    folder.mkdir(parents=True)
    sounds = {
        "A0 soft.wav": string(hz(20.8), 2, stiffness=6e-4, first=0.01),
        "C#4 soft.wav": string(hz(61.1), 2),
        "Eb5 loud.wav": string(hz(75), 2),
        "G3 loud.wav": string(hz(67), 2),  # its name is an octave out
        "Rain Storm.wav": noise(3),
    }
    for name, sound in sounds.items():
        sound = np.r_[silence(0.4), sound]
        soundfile.write(folder / name, np.c_[-0.1 * sound, sound], RATE)
    git(folder, "init")
    git(folder, "add", ".")
    git(folder, "commit", "-m", "Add samples")
    commit = git(folder, "rev-parse", "--short=10", "HEAD")
    git(folder, "rm", "-r", ".")
    git(folder, "commit", "-m", "Remove them")
    return host.as_uri(), Source("A. Maker", "CC0", "maker/samples", commit)


def test_notes_are_cloned_cut_measured_and_put_in_the_bank(hosted, tmp_path, capsys):
    host, source = hosted
    pattern = r"(?P<note>[A-G][#b]?\d) (?P<layer>soft|loud)"
    piano = NoteSet("instruments/piano/own", source, pattern, (0,), ("soft", "loud"))
    fetch(tmp_path / library.FOLDER, tmp_path / "clones", [piano], host)
    folder = tmp_path / library.FOLDER / piano.name
    rows = csv.DictReader((folder / "pitches.csv").read_text().splitlines())
    assert {row["file"]: float(row["midi"]) for row in rows} == pytest.approx(
        {"21-1.flac": 20.8, "61-1.flac": 61.1, "75-2.flac": 75}, abs=0.06
    )
    assert "G3 loud.wav is left out" in capsys.readouterr().out
    sound, rate = soundfile.read(folder / "61-1.flac")
    assert np.argmax(np.abs(sound) > 0.1) < 0.008 * rate

    (tmp_path / "bank").mkdir()
    library.make_patch(tmp_path, piano)
    (stored,) = (tmp_path / "bank").glob("*.npz")
    with np.load(stored) as patch:
        assert list(patch["velocity"]) == [35, 35, 115]


def test_a_set_that_is_there_is_not_fetched_again(hosted, tmp_path):
    host, source = hosted
    rain = FileSet("noises/own", source, "Rain", seconds=2, skip_s=1)
    fetch(tmp_path / "material", tmp_path / "clones", [rain], host)
    assert soundfile.info(tmp_path / "material/noises/own-rain-storm.flac").duration == 2
    fetch(tmp_path / "material", tmp_path / "other clones", [rain], host)
    assert not (tmp_path / "other clones").exists()


@pytest.mark.parametrize(
    ("repository", "commit", "pattern", "cause"),
    [
        ("maker/gone", None, "Rain", "maker/gone"),
        ("maker/samples", "0123456789", "Rain", "at 0123456789"),
        ("maker/samples", None, "Snow", "no file that matches Snow"),
    ],
)
def test_what_cannot_be_fetched_is_named(hosted, tmp_path, repository, commit, pattern, cause):
    host, source = hosted
    wanted = FileSet("noises/own", Source("", "", repository, commit or source.commit), pattern)
    with pytest.raises(FetchError, match=cause):
        fetch(tmp_path / "material", tmp_path / "clones", [wanted], host)
    assert not list(tmp_path.glob("material/**/*.flac"))


def test_the_manual_credits_every_set():
    assert catalogue.table() in (ROOT / "docs/training.md").read_text(encoding="utf-8")


def test_a_pedalled_note_ends_with_its_key_and_rings_until_the_pedal_lifts(tmp_path):
    track = mido.MidiTrack(
        [
            mido.Message("control_change", control=64, value=127),
            mido.Message("note_on", note=60, velocity=55),
            mido.Message("note_off", note=60, time=500),
            mido.Message("control_change", control=64, value=0, time=1000),
        ]
    )
    mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(tmp_path / "take.mid")
    (note,) = library.performed_notes(tmp_path / "take.mid")
    assert (note.key, note.length, note.ring) == pytest.approx((60, 0.5, 1))


@pytest.mark.parametrize("key", [41, 57, 80])
def test_a_voice_is_labelled_with_its_pitch_at_each_frames_own_time(key):
    def curve(t):
        return key + np.sin(2 * np.pi * 5 * t)

    t = np.arange(TRACKER_RATE) / TRACKER_RATE
    sung = tone(hz(curve(t)), 1, [0.4, 1, 0.5, 0.3], rate=TRACKER_RATE)
    track = pitch_track(np.r_[sung, noise(1, rate=TRACKER_RATE)])
    assert track[5:95] == pytest.approx(curve(np.arange(5, 95) / 100), abs=0.15)
    assert not track[104:].any()
