"""Practising a part: how well takes are marked, from a file and live, and at what cost."""

import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

import rtpitch
from benchmarks.harness import table
from rtpitch.export.comparison.pieces import open_piece
from rtpitch.music.parts.choice import PartChoice
from rtpitch.music.parts.marks import MarkingRules, mark_take
from rtpitch.music.parts.piece import Part, Piece
from tests import rig
from tests.parts.playing import come_in, practising, track, write_midi

_INSTRUMENTS = ["violin", "clarinet", "saxophone", "bassoon"]
_TRIALS = 16
_SETTLING_S = 3.0  # as the other window has during its count-in


def _solos(recordings: Path) -> Iterator[tuple[Path, Piece, int]]:
    """Each solo, its piece, and the index of its part."""
    for take in sorted(recordings.glob("solo/*.flac")):
        chorale, instrument = take.stem.split("-")
        piece = open_piece(recordings / f"quartet/{chorale}.score.mid")
        yield take, piece, _INSTRUMENTS.index(instrument)


def _heard(take: Path) -> list[rtpitch.Note]:
    return rtpitch.find_notes(rtpitch.analyze(take))


def _altered(part: Part, seed: int) -> tuple[Part, set[int]]:
    """The part with one note in eight, at random, moved by a semitone or a tone."""
    random = np.random.default_rng(seed)
    chosen = set(random.choice(len(part.notes), len(part.notes) // 8, replace=False).tolist())
    notes = [
        note._replace(key=note.key + int(random.choice([-2, -1, 1, 2]))) if i in chosen else note
        for i, note in enumerate(part.notes)
    ]
    return replace(part, notes=tuple(notes)), chosen


def parts(recordings: Path) -> None:
    """Solos against their parts with one note in eight altered, and the time to line up."""
    rows = []
    whole = Counter[tuple[bool, bool]]()
    written, played = [], []
    for take, piece, index in _solos(recordings):
        heard = _heard(take)
        counts = Counter[tuple[bool, bool]]()
        for seed in range(_TRIALS):
            part, altered = _altered(piece.parts[index], seed)
            _, marks = mark_take(piece, part, heard, MarkingRules())
            counts.update((i in altered, mark.is_right_key) for i, mark in enumerate(marks))
        rows.append([take.stem, *_shares(counts)])
        whole += counts
        written.append(piece.parts[index].notes)
        played.append(heard)
    table(["take", "true notes passed", "altered notes caught"], [*rows, ["all", *_shares(whole)]])
    table(["among other notes", "notes", "passed"], _in_chords(recordings))
    table(["ten minutes of", "notes", "CPU s"], _timings(piece, written, played))


def _in_chords(recordings: Path) -> Iterator[list[object]]:
    """Each of these takes is played as written, so any note that does not pass is our error."""
    for name, kind, whole in (
        ("piano, both hands", "piano", True),
        ("one part of a quartet", "quartet", False),
    ):
        passed = []
        for take in sorted(recordings.glob(f"{kind}/*.flac")):
            piece, heard = open_piece(take.with_suffix(".score.mid")), _heard(take)
            for index in [len(piece.parts)] if whole else range(len(piece.parts)):
                placed, marks = PartChoice(piece, index).mark(heard, MarkingRules())
                passed += [m.is_right_key for n, m in zip(placed, marks, strict=True) if n]
        yield [name, len(passed), f"{np.mean(passed):.1%}"]


def _shares(counts: Counter[tuple[bool, bool]]) -> list[str]:
    passed = counts[False, True] / (counts[False, True] + counts[False, False])
    caught = counts[True, False] / (counts[True, False] + counts[True, True])
    return [f"{passed:.1%}", f"{caught:.1%}"]


def _timings(piece: Piece, written: list, played: list) -> Iterator[list[object]]:
    """The solos end to end for ten minutes, and the same five times as quick."""
    for name, speed in ("chorales", 1), ("chorales at five times the speed", 5):
        notes, heard = [], []
        for turn in range(1000):
            at_s, heard_s = (each[-1].end + 1 if each else 0 for each in (notes, heard))
            if heard_s > 600:
                break
            notes += [
                n._replace(start=at_s + n.start, end=at_s + n.end)
                for n in written[turn % len(written)]
            ]
            heard += [
                replace(n, start=heard_s + n.start / speed, end=heard_s + n.end / speed)
                for n in played[turn % len(played)]
            ]
        began = time.process_time()
        mark_take(piece, Part("", tuple(notes)), heard, MarkingRules())
        yield [name, len(notes), f"{time.process_time() - began:.1f}"]


def _in_its_own_time(take: Path, piece: Piece, folder: str) -> Path:
    """The piece as a MIDI file in which each crotchet falls on the take's labelled beat."""
    chorale = take.stem.split("-")[0]
    beats = np.loadtxt(take.parent.parent / f"quartet/{chorale}.beats.tsv")[:, 0]
    first_s = piece.parts[0].notes[0].start
    written = [at for bar in piece.bars for at in bar.beats if at > first_s - 0.01]
    beats = np.append(beats, beats[-1] + 0.6 * np.arange(1, len(written)))[: len(written) + 1]
    written = np.append(written, piece.bars[-1].end)[: len(beats)]
    tracks = [
        track([(*(2 * np.interp(note[:2], written, beats)), note.key) for note in part.notes])
        for part in piece.parts
    ]
    return write_midi(Path(folder, "part.mid"), *tracks)


def _cpu_while(process: rig.Program, player: object) -> float:
    """The share of a core that a process takes until a file has been played."""
    usage = psutil.Process(process.pid)
    began, before = time.monotonic(), sum(usage.cpu_times()[:2])
    player.wait()
    return (sum(usage.cpu_times()[:2]) - before) / (time.monotonic() - began)


def parts_live(recordings: Path, chosen: slice = slice(None)) -> None:
    """Solos through a virtual microphone into the real window, beside their files."""
    rows = []
    for take, piece, index in list(_solos(recordings))[chosen]:
        with (
            tempfile.TemporaryDirectory() as folder,
            rig.SoundServer(folder) as server,
            rig.display() as display,
            server.speaker() as heard,
        ):
            env = server.env | display
            file = _in_its_own_time(take, piece, folder)
            flags = "live", "--along", file, "--part", index + 1
            with practising(env, *flags) as (process, report):
                with_part = _cpu_while(process, come_in(server, heard, take))
                live = report()
            with rig.start("live", env=env) as process:
                rig.wait_until(server.listeners)
                time.sleep(_SETTLING_S)
                plain = _cpu_while(process, server.play(take))
                process.terminate()
            timed = open_piece(file)
        _, marks = mark_take(timed, timed.parts[index], _heard(take), MarkingRules())
        same = sum(live["verdicts"].get(str(i)) == mark.verdict for i, mark in enumerate(marks))
        late_ms = f"{1000 * np.median(live['late_s']):.0f}"
        cpu = f"{with_part:.1%}", f"{plain:.1%}", f"{with_part / plain:.2f}"
        rows.append([take.stem, f"{same} of {len(marks)}", late_ms, *cpu])
    table(["take", "same marks", "ms late", "CPU with the part", "plain", "ratio"], rows)


BENCHMARKS = [parts, parts_live]
