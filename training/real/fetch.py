"""Clones the repositories of the catalogue, and prepares each set as mono FLAC at 16 kHz.

A `NoteSet` becomes a folder of `KEY-LAYER.flac`, with the pitch measured in each in `pitches.csv`.
A `FileSet` becomes files whose names begin with its own. A set that is there already is kept.
"""

import io
import re
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import scipy.signal
import soundfile

from rtpitch.units import to_midi
from training.real import catalogue, notes
from training.real.catalogue import FileSet, NoteSet, Source
from training.real.notes import RATE
from training.sounds import bank
from training.sounds.synthesis import Array

HOST = "https://github.com"
_RUMBLE = scipy.signal.butter(1, 8, "highpass", fs=RATE, output="sos")
_FADE_S = 0.05
_BEFORE_DIRECT_S = 0.001  # of a room's impulse response


class FetchError(Exception):
    """A set cannot be had as the catalogue describes it."""


class Repository:
    """One commit of a clone. The clone has no files until they are asked for."""

    def __init__(self, source: Source, clones: Path, host: str) -> None:
        self._source = source
        self._folder = clones / source.repository
        if not self._folder.exists():
            url = f"{host}/{source.repository}"
            self._git("clone", "--bare", "--filter=blob:none", url, str(self._folder))

    def _git(self, *words: str) -> bytes:
        done = subprocess.run(["git", f"--git-dir={self._folder}", *words], capture_output=True)
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip()
            raise FetchError(f"{self._source.repository} at {self._source.commit}: {cause}")
        return done.stdout

    def search(self, pattern: str) -> list[re.Match[str]]:
        listing = self._git("ls-tree", "-rz", "--name-only", self._source.commit).decode()
        matches = [re.search(pattern, path) for path in sorted(listing.split("\0"))]
        if not any(matches):
            raise FetchError(f"{self._source.repository} has no file that matches {pattern}")
        return [match for match in matches if match]

    def read(self, path: str) -> bytes:
        return self._git("cat-file", "blob", f"{self._source.commit}:{path}")

    def sound(self, path: str, seconds: float) -> Array:
        """The start of a file's louder channel, since a sum would comb-filter it."""
        with soundfile.SoundFile(io.BytesIO(self.read(path))) as file:
            channels = file.read(int(seconds * file.samplerate), always_2d=True)
        louder = channels[:, channels.std(axis=0).argmax()]
        resampled = scipy.signal.resample_poly(louder, RATE, file.samplerate)
        return scipy.signal.sosfilt(_RUMBLE, resampled)


def _write(path: Path, sound: Array) -> None:
    fade = np.minimum(np.arange(len(sound))[::-1] / (_FADE_S * RATE), 1)
    soundfile.write(path, 0.5 * fade * sound / np.abs(sound).max(), RATE)


def _named_key(match: re.Match[str]) -> int:
    groups = match.groupdict()
    if "key" in groups:
        return int(groups["key"])
    if "hz" in groups:
        return round(to_midi(float(groups["hz"])))
    name = groups["note"]
    step = "C D EF G A B".index(name[0].upper())
    accidental = {"": 0, "b": -1}.get(name[1:-1], 1)  # there are several ways to write a sharp
    return 12 * (int(name[-1]) + 1) + step + accidental


def _prepare_notes(wanted: NoteSet, repository: Repository, folder: Path) -> None:
    struck = wanted.programs[0] in bank.STRUCK
    layers = defaultdict(list)
    for match in repository.search(wanted.pattern):
        layer = 1 + wanted.layers.index(match.groupdict().get("layer") or "")
        layers[layer].append((_named_key(match) + wanted.shift, match.string))
    folder.mkdir()
    pitches = {}
    for layer, files in layers.items():
        for key, path in sorted(files)[layer % wanted.every :: wanted.every]:
            name = f"{key}-{layer}.flac"
            sound = notes.cut(repository.sound(path, 9), struck=struck)
            pitch = notes.measure(sound, key, struck=struck)
            if pitch is None:
                print(f"{wanted.name}: {path} is left out, as it does not sound key {key}")
            elif name not in pitches:
                pitches[name] = pitch
                _write(folder / name, sound)
    rows = [f"{name},{pitches[name]:.2f}\n" for name in sorted(pitches, key=pitches.__getitem__)]
    (folder / "pitches.csv").write_text("".join(["file,midi\n", *rows]))


def _noise_floor(sound: Array) -> float:
    levels = sound[: len(sound) // 400 * 400].reshape(-1, 400).std(axis=1)
    quiet, loud = np.percentile(levels, [5, 95])
    return float(quiet / loud)


def _prepare_files(wanted: FileSet, repository: Repository, prefix: Path) -> None:
    sounds = {}
    for match in repository.search(wanted.pattern):
        stem = re.sub("[^a-z0-9]+", "-", Path(match.string).stem.lower()).strip("-")
        if match.string.endswith(".mid"):
            Path(f"{prefix}-{stem}.mid").write_bytes(repository.read(match.string))
            continue
        sound = repository.sound(match.string, wanted.skip_s + wanted.seconds)
        sound = sound[-int(wanted.seconds * RATE) :]
        if wanted is catalogue.ROOMS:
            direct = np.argmax(np.abs(sound) > 0.2 * np.abs(sound).max())
            sound = sound[max(direct - int(_BEFORE_DIRECT_S * RATE), 0) :]
        sounds[stem] = sound
    stems = sorted(sounds, key=lambda stem: _noise_floor(sounds[stem]))
    if wanted is catalogue.SPEAKERS:  # the cleaner half
        stems = stems[: len(stems) // 2]
    for stem in stems:
        _write(Path(f"{prefix}-{stem}.flac"), sounds[stem])


def fetch(
    folder: Path,
    clones: Path,
    sets: Iterable[NoteSet | FileSet] = (*catalogue.NOTE_SETS, *catalogue.FILE_SETS),
    host: str = HOST,
) -> None:
    """Prepare the sets that `folder` lacks. Each appears only once it is whole."""
    for wanted in sets:
        target = folder / wanted.name
        if target.exists() or any(target.parent.glob(f"{target.name}-*.*")):
            continue
        print(f"{wanted.name}: from {wanted.source.repository}", flush=True)
        repository = Repository(wanted.source, clones, host)
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            if isinstance(wanted, NoteSet):
                _prepare_notes(wanted, repository, Path(scratch, target.name))
            else:
                _prepare_files(wanted, repository, Path(scratch, target.name))
            for made in Path(scratch).iterdir():
                made.rename(target.with_name(made.name))
