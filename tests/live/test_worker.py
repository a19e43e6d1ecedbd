import numpy as np
import pytest

from rtpitch import TrackerSettings, analyze, find_notes
from rtpitch.audio.playback import demo
from rtpitch.live.mailbox import Mailbox
from rtpitch.live.worker import Phase, Worker
from tests.feed import Feed
from tests.signals import RATE, cents, chord, hz, silence, tone


def started(source, **options):
    frames = []
    worker = Worker(
        lambda: source,
        lambda block: frames.extend(block.frames),
        settings=TrackerSettings(),
        **options,
    )
    worker.start()
    return worker, frames


def test_the_live_path_gives_the_frames_of_a_file():
    source, sound = Feed(), chord([52, 59, 68])
    worker, frames = started(source)
    source.send(sound)
    source.finished = True
    worker.join()
    assert frames == analyze(sound, RATE)
    assert worker.status.phase is Phase.FINISHED and source.closed


def test_falling_behind_is_counted_and_time_stays_true():
    source = Feed()
    worker, frames = started(source, seconds=4.5)
    source.send(tone(220, 0.5))
    source.ring.write(np.zeros((3 * RATE, 1), np.float32))  # as if the worker had slept
    source.send(np.r_[silence(0.5), tone(330, 0.5)])
    worker.join()
    assert worker.status.dropped_s == 1  # the ring held the other two
    assert find_notes(frames)[-1].start == pytest.approx(4.0, abs=0.025)
    assert frames[-1].time == 4.49


def test_a_prefilter_changes_what_is_tracked_and_not_what_is_delivered():
    source, blocks = Feed(), []
    drone, sound = tone(330).astype(np.float32), tone(220).astype(np.float32)
    worker = Worker(lambda: source, blocks.append, settings=TrackerSettings(), seconds=1)
    worker.prefilter = lambda mono, position, _: mono - drone[position : position + len(mono)]
    worker.start()
    source.send(sound + drone)
    worker.join()
    assert np.array_equal(np.concatenate([block.samples for block in blocks]), sound + drone)
    notes = find_notes([frame for block in blocks for frame in block.frames])
    assert [round(note.hz) for note in notes] == [220]


def test_an_error_in_the_callback_reaches_the_status():
    source = Feed()
    worker, _ = started(source)
    source.error = ZeroDivisionError("in the callback")
    worker.join()
    assert worker.status.phase is Phase.FAILED and source.closed
    assert "ZeroDivisionError: in the callback" in worker.status.problem


def test_a_full_mailbox_keeps_the_newest_and_counts_the_rest():
    mailbox = Mailbox(3)
    mailbox.put([1, 2])
    mailbox.put([3, 4, 5])
    assert (mailbox.take(), mailbox.dropped, mailbox.take()) == ([3, 4, 5], 2, [])


def test_the_demo_is_heard_as_it_is_written():
    frames, written = analyze(demo.synthesise(RATE), RATE), demo.score()
    right = found = wanted = 0
    for frame in frames:
        true = hz([key for _, start, end, key in written if start <= frame.time < end])
        right += sum((abs(cents(true, pitch.hz)) < 50).any() for pitch in frame.pitches)
        found, wanted = found + len(frame.pitches), wanted + len(true)
    assert 2 * right / (found + wanted) > 0.9
