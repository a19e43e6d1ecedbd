"""Plays a spooled recording, and knows which instant of it is being heard."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import av
import av.filter
import numpy as np

from rtpitch.arrays import Floats
from rtpitch.audio.devices.speaker import BLOCK, CHANNELS, RATE
from rtpitch.audio.files.spool import Spool, stereo_frame
from rtpitch.audio.playback.output import BLOCK_S, QueuedOutput, QueuedSound
from rtpitch.audio.playback.tones import Synthesiser, Tones, click_sound

MIXES = {"recording": (1.0, 0.0), "both": (0.6, 0.7), "tones": (0.0, 1.0)}
"""For each playback mix, the gain of the recording and the gain of the synthesised tones."""
SHORTEST_LOOP_S = 0.1
_AT_THE_END_S = 0.02  # playing from this near the end begins again
_UNDER_CLICK_GAIN = 0.6  # leaves room for the click
_NEVER = 1 << 62
_FADE = np.linspace(0, 1, 96, dtype=np.float32)[:, None]  # keeps a cut from clicking

TonesAt = Callable[[float], Tones]
ClicksIn = Callable[[float, float], list[tuple[float, bool]]]


@dataclass(frozen=True, eq=False)
class PlaybackState:
    """Whether a recording plays, from where, and how. Every change makes a new one."""

    start_s: float = 0.0
    playing: bool = False
    speed: float = 1.0  # from 0.25 to 2
    loop: tuple[float, float] | None = None
    mix: str = "recording"
    click: bool = False  # on each beat

    def time_after(self, played_s: float) -> float:
        """The time in the recording after playing for this long."""
        time_s = self.start_s + played_s * self.speed
        if self.loop and time_s >= self.loop[1]:
            return self.loop[0] + (time_s - self.loop[0]) % (self.loop[1] - self.loop[0])
        return time_s


def stretched(blocks: Iterator[Floats], speed: float, semitones: float = 0) -> Iterator[Floats]:
    """Blocks at another speed, and at the same pitch unless it is shifted by `semitones`."""
    if speed == 1 and not semitones:
        yield from blocks
        return
    # Calling the samples' rate higher raises both pitch and speed. FFmpeg's atempo then sets the
    # speed, which one stage of it can halve at most.
    rate = round(RATE * 2 ** (semitones / 12))
    tempo = speed * RATE / rate
    stages = [tempo] if tempo >= 0.5 else [tempo ** (1 / 3)] * 3
    graph = av.filter.Graph()
    graph.link_nodes(
        graph.add_abuffer(sample_rate=rate, format="flt", layout="stereo"),
        graph.add("aformat", f"sample_fmts=flt:sample_rates={RATE}"),
        *(graph.add("atempo", str(stage)) for stage in stages),
        graph.add("abuffersink"),
    ).configure()
    graph.set_audio_frame_size(BLOCK)
    for frame in chain((stereo_frame(block, rate) for block in blocks), [None]):
        graph.push(frame)
        try:
            while True:
                pulled: Any = graph.pull()
                yield pulled.to_ndarray().reshape(-1, CHANNELS)
        except (BlockingIOError, EOFError):
            continue


class _Clicker:
    """Synthesises the metronome's clicks, and carries a click's tail over to the next block."""

    def __init__(self, clicks_in: ClicksIn) -> None:
        self._clicks_in = clicks_in
        self._noise = np.random.default_rng()
        self._waiting = np.zeros(0, np.float32)

    def next(self, first: int, stop: int) -> Floats:
        """The clicks' samples that go with the recording's samples from `first` until `stop`."""
        sound = np.pad(self._waiting, (0, max(stop - first - len(self._waiting), 0)))
        for time_s, is_downbeat in self._clicks_in(first / RATE, stop / RATE):
            offset = max(round(time_s * RATE) - first, 0)
            sound = np.concatenate((sound[:offset], click_sound(is_downbeat, self._noise)))
            sound = np.pad(sound, (0, max(stop - first - len(sound), 0)))
        self._waiting = sound[stop - first :]
        return sound[: stop - first]


class RecordingPlayback:
    """Plays, seeks, loops and slows down a recording. No call waits for the device.

    `tones_at` gives the notes that sound at a time, for the mixes that have tones. `clicks_in`
    gives the beats between two times, each with whether it is a downbeat.
    """

    def __init__(
        self, spool: Spool, tones_at: TonesAt, clicks_in: ClicksIn = lambda *_: []
    ) -> None:
        self._spool = spool
        self._clicks_in = clicks_in
        self._tones_at = tones_at
        self._output = QueuedOutput()
        self._stall = ""
        # One attribute, so that another thread never reads one state with another's sound.
        self._current: tuple[PlaybackState, QueuedSound | None] = PlaybackState(), None
        self.thread = self._output.thread

    @property
    def state(self) -> PlaybackState:
        return self._current[0]

    @property
    def problem(self) -> str:
        return self._stall or self._output.problem

    @property
    def time_s(self) -> float:
        """The instant of the recording that is at the loudspeaker now."""
        state, sound = self._current
        if sound is None or not (played_s := sound.played_s):
            return state.start_s
        return min(state.time_after(played_s), self._spool.duration_s)

    def change(self, **changes: Any) -> None:
        """Replace fields of the state, carrying on from the present unless `start_s` is one.

        Going to a time outside the loop ends the loop.
        """
        state = replace(replace(self.state, start_s=self.time_s), **changes)
        end_s = self._spool.known_end_s
        start_s = min(max(state.start_s, 0), end_s)
        loop = state.loop
        if loop:
            loop = max(loop[0], 0), min(loop[1], end_s)
            loop = loop if loop[1] - loop[0] >= SHORTEST_LOOP_S else None
        if loop and not loop[0] <= start_s < loop[1]:
            if "start_s" in changes:
                loop = None
            else:
                start_s = loop[0]
        if changes.get("playing") and start_s > end_s - _AT_THE_END_S:
            start_s = 0
        self._enter(replace(state, start_s=start_s, loop=loop))

    def park(self, time_s: float) -> None:
        """Pause at `time_s`, and keep the loop even if that time is outside it.

        In that case, playing resumes at the start of the loop.
        """
        start_s = min(max(time_s, 0), self._spool.known_end_s)
        self._enter(replace(self.state, start_s=start_s, playing=False))

    def audition(self, start_s: float, end_s: float, tones_at: TonesAt | None = None) -> None:
        """Pause, and play a span once without moving the playhead: as tones if they are given."""
        self.park(self.time_s)
        mix = "tones" if tones_at else "recording"
        once = PlaybackState(start_s, True, self.state.speed, None, mix)
        self._play(once, end_s, tones_at or self._tones_at)

    def poll(self) -> None:
        """Pause at the end, or if the output has stopped. Call it now and then."""
        state, sound = self._current
        if sound and sound.ended_at and sound.ended_at < time.perf_counter():
            self.change(playing=False, start_s=self._spool.duration_s, loop=state.loop)
        if self.state.playing and self._output.stalled:
            self._stall = (
                "The output has stopped taking sound. Open the file again when it is back."
            )
            self.change(playing=False)

    def close(self) -> None:
        self._output.close()

    def _enter(self, state: PlaybackState) -> None:
        if state.playing:
            end_s = state.loop[1] if state.loop else None
            self._current = state, self._play(state, end_s, self._tones_at)
        else:
            self._output.stop()
            self._current = state, None

    def _play(self, state: PlaybackState, end_s: float | None, tones_at: TonesAt) -> QueuedSound:
        return self._output.play(stretched(self._mixed(state, end_s, tones_at), state.speed))

    def _mixed(
        self, state: PlaybackState, end_s: float | None, tones_at: TonesAt
    ) -> Iterator[Floats]:
        """The recording and its tones up to `end_s`, and then round the loop if there is one."""
        sound = self._output.sound
        at = round(state.start_s * RATE)
        synthesiser = Synthesiser()
        clicker = _Clicker(self._clicks_in if state.click else lambda *_: [])
        recording_gain, tones_gain = MIXES[state.mix]
        stop = _NEVER if end_s is None else round(end_s * RATE)
        while True:
            while not self._spool.done and self._spool.samples < at + BLOCK:
                if sound is None or self._output.sound is not sound:
                    return
                time.sleep(BLOCK_S)
            time_s = at / RATE
            block = self._spool.read(at, min(BLOCK, stop - at))
            at += len(block)
            clicks = clicker.next(at - len(block), at)
            if at >= stop or (self._spool.done and at >= self._spool.samples):
                block[-len(_FADE) :] *= _FADE[: len(block)][::-1]
                if state.loop:
                    first = round(state.loop[0] * RATE)
                    again = self._spool.read(first, BLOCK - len(block))
                    again[: len(_FADE)] *= _FADE[: len(again)]
                    block = np.concatenate((block, again))
                    at = first + len(again)
                    clicks = np.concatenate((clicks, clicker.next(first, at)))
            if not len(block):
                return
            block *= recording_gain
            if tones_gain:
                block += tones_gain * synthesiser(tones_at(time_s))[: len(block)]
            if state.click:
                block = _UNDER_CLICK_GAIN * block + clicks[:, None]
            yield block
