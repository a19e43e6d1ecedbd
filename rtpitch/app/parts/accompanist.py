"""Plays a run's backing, the starting note and the metronome, and listens for them in the input."""

import threading
from collections.abc import Sequence
from itertools import chain
from math import inf

from rtpitch.audio.playback.backing import Backing, in_blocks
from rtpitch.audio.playback.leak import LeakDetector
from rtpitch.audio.playback.output import QueuedOutput, QueuedSound
from rtpitch.live.worker import AudioBlock

WAKING = Backing(0.3)
"""A short silence to play first, which gives a sleeping output device time to wake."""
_NO_LEAD = Backing(0)


class Accompanist:
    """Plays backings, and detects when they leak from the loudspeaker into the input.

    It holds the output from its first sound until `close`. Times are `time.perf_counter`'s.

    Attributes:
        audible: whether the next output that it opens is the real one.
    """

    def __init__(self) -> None:
        self.audible = True
        self.leak = LeakDetector()
        self._output: QueuedOutput | None = None
        self._sound: QueuedSound | None = None
        self._lead_s = 0.0
        self._told = ""

    def take_problem(self) -> str:
        """Return why the output is silent, or "" if it is not or that was already reported."""
        problem = self._output.problem if self._output else ""
        if self._output and self._output.stalled:
            problem = "The output has stopped taking sound."
        told, self._told = self._told, problem
        return "" if problem == told else problem

    @property
    def began_at(self) -> float:
        """When the backing begins at the loudspeaker; infinite until the output has said."""
        began_at = self._sound.began_at if self._sound else None
        return inf if began_at is None else began_at + self._lead_s

    def play(self, backing: Backing, lead: Backing = _NO_LEAD) -> None:
        """Play a backing in place of what is playing, after a `lead`."""
        self._output = self._output or QueuedOutput(audible=self.audible)
        sounds: list[QueuedSound] = []
        steps = chain(lead.steps(), backing.steps())
        samples = self.leak.tap(steps, lambda: sounds[0].began_at)
        sounds.append(self._output.play(in_blocks(samples)))
        self._sound = sounds[0]
        self._lead_s = lead.length_s

    def stop(self) -> None:
        self._sound = None
        if self._output:
            self._output.stop()

    def hear(self, blocks: Sequence[AudioBlock], time_zero: float) -> None:
        """Pass blocks of input to the leak detector.

        The input's position 0 reached the microphone at `time_zero`.
        """
        for rate, position, samples, _ in blocks:
            if len(samples):
                self.leak.hear(samples, rate, time_zero + (position + len(samples)) / rate)

    def close(self) -> list[threading.Thread]:
        """Close the output. Returns the thread that may still hold the device."""
        output, self._output, self._sound = self._output, None, None
        self.leak = LeakDetector()
        if output is None:
            return []
        output.close()
        return [output.thread]
