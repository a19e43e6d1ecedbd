"""Benchmarks of the player."""

from benchmarks.player.editing import editing

BENCHMARKS = [editing]
