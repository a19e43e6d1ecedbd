"""Generated scores, played by FluidSynth with a soundfont that the training does not use."""

import subprocess
from pathlib import Path

import mido
import numpy as np

from tests.signals import hz
from training import scores
from training.voices import Note

FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")  # Debian's timgm6mb-soundfont
PLAYERS = ("piano", "guitar", "quartet", "flute")


def _parts(name: str, rng: np.random.Generator) -> dict[int, list[Note]]:
    """Notes by General MIDI program."""
    if name == "piano":
        return {0: scores.keyboard(rng, 28, 100)}
    if name == "guitar":
        return {25: scores.guitar(rng)}
    chords = scores.harmony(rng, 0.4, 1.2)
    centres = {40: 74, 71: 65, 66: 57, 70: 48} if name == "quartet" else {73: 76}
    return {
        program: list(scores.line(rng, chords, c - 8, c + 8, c)) for program, c in centres.items()
    }


def render(path: Path, name: str, seed: int) -> tuple[Path, np.ndarray]:
    """The file, and each note's start, end and Hz."""
    events = []
    written = []
    for channel, (program, notes) in enumerate(
        _parts(name, np.random.default_rng([99, seed])).items()
    ):
        events.append((0.0, mido.Message("program_change", channel=channel, program=program)))
        for note in notes:
            key = int(note.key)
            velocity = int(40 + 75 * note.force)
            end = note.start + note.length
            events.append(
                (note.start, mido.Message("note_on", channel=channel, note=key, velocity=velocity))
            )
            events.append((end, mido.Message("note_off", channel=channel, note=key)))
            written.append((note.start, end, float(hz(key))))
    events.sort(key=lambda event: event[0])
    ticks = np.diff([round(1000 * time) for time, _ in events], prepend=0).tolist()
    track = mido.MidiTrack(
        message.copy(time=tick) for (_, message), tick in zip(events, ticks, strict=True)
    )
    mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(score := path.with_suffix(".mid"))
    subprocess.run(
        ["fluidsynth", "-niq", "-g0.5", "-r22050", "-F", path, FONT, score],
        check=True,
        capture_output=True,
    )
    return path, np.array(written)
