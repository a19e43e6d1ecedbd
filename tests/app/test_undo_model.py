"""Random runs of edits, analyses, undo, redo, save and open, held to a simple model.

The piece is a row of slots, a second each. Every analysis finds a note in some of them, always on
the slot's key but with ends of its own. So the model need only say what each slot should show.
"""

import random
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

from rtpitch import Note, TrackerSettings, TuningSystem
from rtpitch.app.player.editor import Editor
from rtpitch.app.player.transcription import Transcription
from rtpitch.storage.study import Study
from rtpitch.storage.study_file import read_study, write_study
from tests.signals import cents, hz

SLOTS = 6
STEPS = 60


class Found(NamedTuple):
    """What one choice of settings finds: the end of the note in each slot that has one."""

    settings: TrackerSettings
    ends: dict


def tracker_note(slot, end):
    times = slot + np.arange(round(100 * (end - slot))) / 100
    return Note(float(slot), end, float(hz(60 + slot)), -20, 0.9, times, hz(60 + slot + 0 * times))


def findings(number):
    rng = random.Random(number)
    ends = {slot: round(slot + rng.uniform(0.6, 0.8), 2) for slot in range(SLOTS)}
    kept = {slot: end for slot, end in ends.items() if rng.random() < 0.8}
    return Found(TrackerSettings(sensitivity=number / 100), kept)


class Search:
    """The tracker's notes that are shown for some settings, and how many slots they cover."""

    def __init__(self, wanted, shown, reach):
        self.wanted = wanted
        self.shown = shown
        self.reach = reach


class Run:
    def __init__(self, seed, path):
        self.rng = random.Random(seed)
        self.path = path
        first = findings(0)
        self.open(
            Study(recording=Path("a.wav").absolute(), settings=first.settings, analysed_until=0)
        )
        # Each version is a search, and the user's note or None in each slot that was corrected.
        self.versions = [(Search(first, first, 0), {})]
        self.at = 0

    def open(self, study):
        self.notes = Transcription(study)
        self.editor = Editor(self.notes, SimpleNamespace(duration_s=SLOTS, system=TuningSystem()))
        self.begin()

    def begin(self):
        self.accept = self.notes.begin_analysis()
        self.analysed = 0

    def expected(self):
        search, corrected = self.versions[self.at]
        ends = search.shown.ends
        slots = {slot: (60 + slot, end) for slot, end in ends.items() if slot < search.reach}
        return [(slot, *note) for slot, note in sorted((slots | corrected).items()) if note]

    def shown(self):
        return [(n.start, round(69 + cents(n.named_hz, 440) / 100), n.end) for n in self.notes]

    def push(self, search, corrected):
        self.at += 1
        self.versions[self.at :] = [(search, corrected)]

    def edit(self):
        if not self.expected():
            return
        index = self.rng.randrange(len(self.expected()))
        slot, key, end = self.expected()[index]
        self.editor.select([list(self.notes)[index]])
        kind = self.rng.choice(["delete", "transpose", "shorten"])
        if kind == "delete":
            self.editor.delete()
            note = None
        elif kind == "transpose":
            semitones = self.rng.choice([1, 3, 12]) * (1 if key < 66 else -1)
            self.editor.transpose(semitones)
            note = key + semitones, end
        else:
            self.editor.move_ends(end_by_s=-0.02)
            note = key, round(end - 0.02, 2)
        search, corrected = self.versions[self.at]
        self.push(search, corrected | {slot: note})

    def find_again(self):
        search, corrected = self.versions[self.at]
        wanted = findings(self.rng.randrange(1, 100))
        self.notes.find_again(wanted.settings)
        self.push(Search(wanted, search.shown, search.reach), corrected)
        self.begin()

    def analyse(self):
        """The analysis gets some slots further."""
        search, _ = self.versions[self.at]
        if self.analysed == SLOTS:
            return
        stop = self.rng.randint(self.analysed + 1, SLOTS)
        ends = search.wanted.ends
        found = [tracker_note(slot, ends[slot]) for slot in ends if self.analysed <= slot < stop]
        self.accept(found, None if stop == SLOTS else stop)
        self.analysed = stop
        if stop >= search.reach:
            search.shown = search.wanted
            search.reach = stop

    def undo(self):
        self.move(-1, self.editor.undo)

    def redo(self):
        self.move(1, self.editor.redo)

    def move(self, step, command):
        if 0 <= self.at + step < len(self.versions):
            search = self.notes.search
            command()
            self.at += step
            if self.notes.search is not search:
                self.begin()

    def save_and_open(self):
        write_study(self.path, self.notes.put_into(Study(recording=self.path)))
        self.open(read_study(self.path))
        search, corrected = self.versions[self.at]
        self.versions = [(Search(search.shown, search.shown, search.reach), corrected)]
        self.at = 0


@pytest.mark.parametrize("first_seed", [0, 1000])
def test_no_run_loses_a_note_or_doubles_one(tmp_path, monkeypatch, first_seed):
    monkeypatch.setattr("os.fsync", lambda _: None)
    steps = [Run.edit] * 5 + [Run.analyse, Run.undo] * 4 + [Run.redo] * 3 + [Run.find_again] * 2
    for seed in range(first_seed, first_seed + 60):
        run = Run(seed, tmp_path / "a.rtpitch")
        done = []
        for _ in range(STEPS):
            step = run.rng.choice([*steps, Run.save_and_open])
            done.append(step.__name__)
            before = set(run.notes)
            revision = run.notes.revision
            step(run)
            assert run.shown() == run.expected(), (seed, done)
            assert len(run.notes) == len(run.expected())
            assert run.notes.search.settings == run.versions[run.at][0].wanted.settings
            assert run.editor.selected <= set(run.notes)
            if step is not Run.save_and_open:
                start_s, stop_s = run.notes.changed_since(revision)
                assert all(start_s <= n.start < n.end <= stop_s for n in before ^ set(run.notes))
