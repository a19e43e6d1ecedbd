"""How soon a note is named, and how well live MIDI plays it."""

from benchmarks.live import delays, midi

BENCHMARKS = [delays.delay, delays.pipe_delay, midi.live_midi]
