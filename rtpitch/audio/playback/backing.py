"""What a player practises to: the metronome's clicks, the other parts as tones, or a recording."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count, repeat
from typing import NamedTuple

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.audio.devices.speaker import BLOCK, CHANNELS, RATE
from rtpitch.audio.files.spool import Spool
from rtpitch.audio.playback.recording import stretched
from rtpitch.audio.playback.tones import click_sound, soft_wave

_TONE_SIZE = 0.09
_TONE_CLICK = 0.07  # each tone begins with a click this faint, for `LeakDetector` to recognise
_TONE_FADE_S = 0.02  # at each end, so that a repeated note is heard as two
_LONGEST_TONE_S = 20
_MAX_TONES = 24  # that begin within one step; a thicker score is thinned
_RECORDING_GAIN = 0.7
_STEP = 10 * BLOCK  # samples that are mixed at once


class Click(NamedTuple):
    start: float
    is_accented: bool


class BackingTone(NamedTuple):
    start: float
    end: float
    hz: float


class Excerpt(NamedTuple):
    """A span of a recording, `from_s` to `to_s`, which begins `start` seconds into a backing."""

    start: float
    spool: Spool
    from_s: float
    to_s: float
    speed: float
    semitones: float


class BackingStep(NamedTuple):
    """A piece of a backing's sound.

    Attributes:
        samples: in stereo.
        signature: in mono and without the tones, which leaves what no player could make by chance.
    """

    samples: Floats
    signature: Floats


@dataclass(frozen=True)
class Backing:
    """A backing track: clicks, tones and an optional excerpt of a recording.

    Their times are in seconds from its beginning. A `looped` one repeats for ever.
    """

    length_s: float
    clicks: Sequence[Click] = ()
    tones: Sequence[BackingTone] = ()
    excerpt: Excerpt | None = None
    looped: bool = False

    def steps(self) -> Iterator[BackingStep]:
        """Mix the backing, and yield its sound about a tenth of a second at a time."""
        noise = np.random.default_rng()
        sounds: list[Click | BackingTone] = [*self.clicks, *self.tones]
        sounds.sort(key=lambda each: each.start)
        tones = bursts = np.zeros(0, np.float32)  # what is left of those that have begun
        for turn in count() if self.looped else [0]:
            # Each turn is rounded by itself, so that no error adds up.
            length = round((turn + 1) * self.length_s * RATE) - round(turn * self.length_s * RATE)
            waiting = deque(sounds)
            recorded = _recorded(self.excerpt)
            for at in range(0, length, _STEP):
                size = min(_STEP, length - at)
                begun = []
                while waiting and waiting[0].start * RATE < at + size:
                    begun.append(waiting.popleft())
                for each in begun[:_MAX_TONES]:
                    offset = max(round(each.start * RATE) - at, 0)
                    bursts = _added(bursts, _burst(each, noise), offset)
                    if isinstance(each, BackingTone):
                        tones = _added(tones, _tone(each), offset)
                samples = next(recorded)[:size]
                samples[: len(bursts)] += bursts[:size, None]
                signature = samples[:, 0] + samples[:, 1]
                samples[: len(tones)] += tones[:size, None]
                tones, bursts = tones[size:], bursts[size:]
                yield BackingStep(np.clip(samples, -1, 1), signature)


def metronome(tempo: float, metre: int) -> Backing:
    """Clicks at `tempo` beats a minute for ever, with an accent on the first of each `metre`."""
    beat_s = 60 / tempo
    clicks = [Click(beat * beat_s, beat == 0 and metre > 1) for beat in range(metre)]
    return Backing(metre * beat_s, clicks, looped=True)


def in_blocks(pieces: Iterator[Floats], size: int = BLOCK) -> Iterator[Floats]:
    """Regroup stereo samples into blocks of `size`, padding the last with silence."""
    left = np.zeros((0, CHANNELS), np.float32)
    for piece in pieces:
        left = np.concatenate((left, piece)) if len(left) else piece
        whole = len(left) - len(left) % size
        yield from left[:whole].reshape(-1, size, CHANNELS)
        left = left[whole:]
    if len(left):
        yield np.pad(left, ((0, size - len(left)), (0, 0)))


def _added(ringing: Floats, sound: Floats, at: int) -> Floats:
    if at + len(sound) > len(ringing):
        ringing = np.concatenate((ringing, np.zeros(at + len(sound) - len(ringing), np.float32)))
    ringing[at : at + len(sound)] += sound
    return ringing


def _burst(sound: Click | BackingTone, noise: np.random.Generator) -> Floats:
    if isinstance(sound, BackingTone):
        return _TONE_CLICK * click_sound(True, noise)
    return click_sound(sound.is_accented, noise)


def _tone(tone: BackingTone) -> Floats:
    length_s = min(max(tone.end - tone.start, 2 * _TONE_FADE_S), _LONGEST_TONE_S)
    turns = np.arange(round(length_s * RATE)) * (tone.hz / RATE)
    sound = _TONE_SIZE * soft_wave((2 * np.pi * (turns - np.floor(turns))).astype(np.float32))
    fade = np.sin(np.linspace(0, np.pi / 2, round(_TONE_FADE_S * RATE), dtype=np.float32)) ** 2
    sound[: len(fade)] *= fade
    sound[-len(fade) :] *= fade[::-1]
    return np.asarray(sound, np.float32)


def _recorded(excerpt: Excerpt | None) -> Iterator[Floats]:
    """The excerpt in its place, with silence before and for ever after, `_STEP` at a time."""
    silence: Iterator[Floats] = repeat(np.zeros((_STEP, CHANNELS), np.float32))
    if excerpt is None:
        return map(np.copy, silence)
    before = np.zeros((round(excerpt.start * RATE), CHANNELS), np.float32)
    first, stop = round(excerpt.from_s * RATE), round(excerpt.to_s * RATE)
    pieces = (
        _RECORDING_GAIN * _read(excerpt.spool, at, min(_STEP, stop - at))
        for at in range(first, stop, _STEP)
    )
    sound = stretched(pieces, excerpt.speed, excerpt.semitones)
    return map(np.copy, in_blocks(chain([before], sound, silence), _STEP))


def _read(spool: Spool, at: int, size: int) -> Floats:
    """Read `size` samples, with silence for any not yet decoded, so that the beat is kept."""
    samples = spool.read(at, size)
    return np.pad(samples, ((0, size - len(samples)), (0, 0)))
