"""A note in words."""

from rtpitch.music.system import TuningSystem
from rtpitch.tracking.notes.note import Note


def describe_note(note: Note, system: TuningSystem) -> list[str]:
    """A line for its pitch and length, and one for any vibrato."""
    name, cents = system.describe(note.hz)
    off = abs(round(cents))
    tuning = f"{off}¢ {'sharp' if cents > 0 else 'flat'}" if off else "exactly in tune"
    lines = [f"{name}, {tuning}, {note.end - note.start:.2f} s"]
    if vibrato := note.vibrato:
        lines.append(f"vibrato {vibrato.rate_hz:.1f} Hz, ±{vibrato.width_cents:.0f}¢")
    return lines
