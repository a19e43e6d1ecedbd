"""Draws on the prepared material for a scene. Whatever is held out goes to validation alone."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

import mido
import numpy as np
import scipy.signal
import soundfile
from numpy.random import Generator

from rtpitch.tracking.grid import RATE
from training.music.notes import SECONDS, Note, one_at_a_time
from training.real import catalogue
from training.real.catalogue import FileSet, NoteSet
from training.real.yin import pitch_track
from training.sounds import bank
from training.sounds.synthesis import Array, log_uniform

FOLDER = "material"  # in the work folder
_HELD_OUT_EVERY = 7  # rooms, noises and speakers
_HELD_OUT_NAMES = {catalogue.SINGERS: "-m10-", catalogue.PERFORMANCES: "schubert"}
_VELOCITIES = (35, 115)  # of the softest layer and the loudest
_SUSTAIN_PEDAL = 64
_LONGEST_NOTE_S = 3  # a sampled note lasts little longer


def _read(path: Path, rate: int) -> Array:
    sound, own_rate = soundfile.read(path)
    return scipy.signal.resample_poly(sound, rate, own_rate)


def all_files(work: Path, files: FileSet) -> list[Path]:
    paths = (work / FOLDER).glob(f"{files.name}-*")
    return sorted(path for path in paths if not path.stem.endswith(catalogue.PITCHED_NOISES))


@cache
def _files(work: Path, files: FileSet, held_out: bool) -> list[Path]:
    paths = all_files(work, files)
    if files in _HELD_OUT_NAMES:
        return [path for path in paths if (_HELD_OUT_NAMES[files] in path.name) == held_out]
    return [path for i, path in enumerate(paths) if (i % _HELD_OUT_EVERY == 3) == held_out]


def _patch_name(notes: NoteSet) -> str:
    return notes.name.replace("/", "-")


def make_patch(work: Path, notes: NoteSet) -> None:
    """Put an instrument's notes into the sampler's bank."""
    target = work / "bank" / f"real-{_patch_name(notes)}.npz"
    if target.exists():
        return
    folder = work / FOLDER / notes.name
    rows = list(csv.DictReader((folder / "pitches.csv").read_text().splitlines()))
    samples = np.zeros((len(rows), int(bank.NOTE_S * bank.BANK_RATE)), np.float32)
    for out, row in zip(samples, rows, strict=True):
        sound = _read(folder / row["file"], bank.BANK_RATE)[: len(out)]
        out[: len(sound)] = sound
    layers = [int(Path(row["file"]).stem.split("-")[1]) for row in rows]
    velocities = np.interp(layers, [1, max(len(notes.layers), 2)], _VELOCITIES)
    bank.save_patch(target, samples, np.array([float(row["midi"]) for row in rows]), velocities)


def patches(work: Path, program: int, held_out: bool) -> list[bank.Patch]:
    """The recorded instruments that may play a General MIDI program."""
    return [
        bank.load_patch(work / "bank", "real", _patch_name(notes))
        for notes in catalogue.NOTE_SETS
        if program in notes.programs and notes.held_out == held_out
    ]


def room(rng: Generator, work: Path, held_out: bool) -> Array:
    """An impulse response, of a room that is made up to a fifth larger or smaller."""
    paths = _files(work, catalogue.ROOMS, held_out)
    return _read(paths[rng.integers(len(paths))], 500 * int(rng.integers(20, 30)))


def noise(rng: Generator, work: Path, held_out: bool, size: int) -> Array:
    """Weather, traffic or a machine, played up to a third faster or slower."""
    paths = [path for files in catalogue.NOISES for path in _files(work, files, held_out)]
    sound = _read(paths[rng.integers(len(paths))], 500 * int(rng.integers(18, 33)))
    there_and_back = np.r_[sound, sound[::-1]]
    return there_and_back.take(rng.integers(len(sound)) + np.arange(size), mode="wrap")


def label_voice(work: Path, path: Path) -> None:
    """Keep a recording of a voice at the tracker's rate, with its pitch in each frame."""
    target = work / "bank" / f"{path.stem}.npz"
    if not target.exists():
        sound = _read(path, RATE)
        np.savez(target, sound=sound.astype(np.float32), midi=pitch_track(sound))


def voice(rng: Generator, work: Path, held_out: bool, *, spoken: bool) -> tuple[Array, Array]:
    """One of the recordings that `label_voice` kept: its sound, and its pitch in each frame."""
    paths = _files(work, catalogue.SPEAKERS if spoken else catalogue.SINGERS, held_out)
    with np.load(work / "bank" / f"{paths[rng.integers(len(paths))].stem}.npz") as stored:
        return stored["sound"], stored["midi"]


@cache
def performed_notes(path: Path) -> list[Note]:
    """A MIDI file's notes. Each lasts until its key is let go, and rings until the pedal is."""
    notes = []
    pressed: dict[int, Note] = {}
    ringing: list[Note] = []
    pedal = False
    now = 0.0
    for message in mido.MidiFile(path):
        now += message.time
        if message.type == "note_on" and message.velocity:
            pressed[message.note] = Note(now, 0, message.note, message.velocity / 110)
        elif message.type in ("note_on", "note_off") and message.note in pressed:
            note = pressed.pop(message.note)
            ringing.append(replace(note, length=now - note.start))
        elif message.is_cc(_SUSTAIN_PEDAL):
            pedal = message.value >= 64
        if not pedal:
            notes += [replace(note, ring=now - note.start - note.length) for note in ringing]
            ringing.clear()
    return notes


def performance(rng: Generator, work: Path, held_out: bool) -> list[Note]:
    """A scene's worth of a pianist's playing, transposed and at another speed."""
    paths = _files(work, catalogue.PERFORMANCES, held_out)
    notes = performed_notes(paths[rng.integers(len(paths))])
    slowing = log_uniform(rng, 0.55, 1.15)
    first_s = rng.uniform(0, notes[-1].start - SECONDS / slowing)
    shift = rng.integers(-7, 8)
    excerpt = []
    for note in notes:
        start = (note.start - first_s) * slowing
        if 0 < start < SECONDS:
            length = min(note.length * slowing, _LONGEST_NOTE_S)
            ring = min(note.ring * slowing, _LONGEST_NOTE_S - length)
            excerpt.append(Note(start, length, note.key + shift, min(note.force, 1), ring))
    return one_at_a_time(excerpt)
