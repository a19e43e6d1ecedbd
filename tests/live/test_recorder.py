"""A take gets every sample, can be opened at any moment, and says when it is incomplete."""

import json
import shutil
import signal
import sys
import threading
import time

import av
import numpy as np
import pytest
import soundfile

from rtpitch import AudioFileError, TrackerSettings
from rtpitch.audio.files import take
from rtpitch.audio.files.take import move_take
from rtpitch.cli.devices import close_sinks
from rtpitch.live.recorder import Recorder
from rtpitch.live.sinks import Sinks
from rtpitch.live.worker import AudioBlock, Worker
from tests import rig
from tests.feed import Feed
from tests.signals import RATE

FORMATS = pytest.mark.parametrize("suffix", [".wav", ".flac"])


def samples(seconds):
    """Noise that 24 bits hold exactly."""
    whole = np.random.default_rng(0).integers(-(2**23), 2**23, round(seconds * RATE))
    return (whole / 2**23).astype(np.float32)


def read(path):
    return soundfile.read(path, dtype="float32")[0]


def recorded(path, sound):
    recorder = Recorder(path)
    recorder.put(AudioBlock(RATE, 0, sound, []))
    recorder.close()
    return recorder


@FORMATS
def test_a_backlog_in_the_ring_is_recorded_even_on_quitting(tmp_path, suffix):
    source, sound, sinks = Feed(), samples(1.9), Sinks()
    sinks.add(recorder := Recorder(tmp_path / f"take{suffix}"))
    stalled, free = threading.Event(), threading.Event()

    def deliver(block):
        sinks.put(block)
        stalled.set()
        free.wait()

    worker = Worker(lambda: source, deliver, settings=TrackerSettings())
    worker.start()
    source.ring.write(sound[:500, None])
    stalled.wait()
    source.ring.write(sound[500:, None])
    worker.stop()
    free.set()
    assert close_sinks(worker, sinks) == []
    assert np.array_equal(read(recorder.path), sound)
    assert recorder.seconds == pytest.approx(1.9)


def test_closing_waits_for_a_slow_disk_even_if_the_recorder_was_removed(tmp_path, monkeypatch):
    write = take.WavWriter.write
    monkeypatch.setattr(take.WavWriter, "write", lambda *given: (time.sleep(0.4), write(*given)))
    sinks = Sinks()
    sinks.add(Recorder(tmp_path / "take.wav"))
    sinks.put(AudioBlock(RATE, 0, samples(1), []))
    sinks.remove(Recorder)
    assert sinks.close() == []
    assert np.array_equal(read(tmp_path / "take.wav"), samples(1))


@FORMATS
def test_the_file_is_whole_at_any_moment(tmp_path, suffix):
    writer = take.writer_for(path := tmp_path / f"take{suffix}")(path, RATE)
    sound = samples(3)
    for end in range(RATE // 2, len(sound), RATE // 2):
        writer.write(sound[end - RATE // 2 : end])
        left_by_a_kill = shutil.copy(path, tmp_path / f"copy{suffix}")
        kept = read(left_by_a_kill)
        assert end - RATE // 4 < len(kept) <= end and np.array_equal(kept, sound[: len(kept)])
        with av.open(str(left_by_a_kill)) as container:  # a second opinion on the header
            assert container.streams.audio[0].duration == len(kept)
    writer.close()


def test_lost_input_is_silence_in_its_place_and_is_owned_up_to(tmp_path):
    recorder = Recorder(tmp_path / "take.wav")
    for position in RATE, 3 * RATE:
        recorder.put(AudioBlock(RATE, position, samples(1), []))
    recorder.close()
    assert np.array_equal(read(recorder.path), np.r_[samples(1), np.zeros(RATE), samples(1)])
    assert "1.00 s of the input were lost" in recorder.shortfall


@pytest.fixture
def full_disk():
    """Call it with the size that no file may grow past."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    yield lambda size: resource.setrlimit(resource.RLIMIT_FSIZE, (size or limits[0], limits[1]))
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@FORMATS
@pytest.mark.parametrize("missing", [100_000, 10], ids=["midway", "at the last block"])
def test_a_full_disk_is_reported_and_leaves_a_playable_take(tmp_path, full_disk, suffix, missing):
    sound = samples(3)
    size = recorded(tmp_path / f"whole{suffix}", sound).path.stat().st_size - missing
    full_disk(size)
    recorder = recorded(tmp_path / f"take{suffix}", sound)
    full_disk(None)
    kept = read(recorder.path)
    assert "is incomplete" in recorder.shortfall
    assert len(kept) > size // 3 - RATE and np.array_equal(kept, sound[: len(kept)])


def test_a_full_disk_ends_in_exit_code_1(cli, tmp_path, full_disk):
    full_disk(40_000)
    code, _, err = cli(
        "demo", "--mute", "--headless", "--seconds", 0.5, "--record", tmp_path / "t.wav"
    )
    full_disk(None)
    assert code == 1 and err.count("t.wav is incomplete") == 1


def test_a_killed_program_leaves_all_but_the_last_moment(server, tmp_path):
    with rig.start("--headless", "--record", tmp_path / "take.wav", env=server.env) as process:
        heard_s = next(time for line in process.stdout if (time := json.loads(line)["time"]) > 1.5)
        process.send_signal(signal.SIGKILL)
    assert soundfile.info(tmp_path / "take.wav").duration > heard_s - 1


def test_unnamed_takes_start_at_once_and_an_empty_one_is_deleted(settings_folder):
    first, second = Recorder.unnamed(), Recorder.unnamed()
    first.put(AudioBlock(RATE, 0, samples(0.1), []))
    first.close()
    second.close()
    assert list((settings_folder / "takes").iterdir()) == [first.path]


@FORMATS
def test_a_take_is_named_afterwards_or_else_stays_where_it_is(tmp_path, suffix):
    path = recorded(tmp_path / "take.wav", samples(1.2)).path
    with pytest.raises(AudioFileError, match="still in"):
        move_take(path, path / f"inside a file{suffix}")
    move_take(path, target := tmp_path / "new folder" / f"song{suffix}")
    assert not path.exists() and np.array_equal(read(target), samples(1.2))
    assert soundfile.info(target).format == suffix[1:].upper()


def test_sinks_changed_from_two_threads_lose_no_change():
    def one_of_a_kind():
        return type("Kind", (), {})()

    sinks, missing = Sinks(), []
    for _ in range(50):  # a longer copy gives the other thread more chances
        sinks.add(one_of_a_kind())

    def churn(sink):
        for _ in range(3000):
            sinks.add(sink)
            if sinks.remove(type(sink)) is not sink:
                missing.append(sink)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    threads = [threading.Thread(target=churn, args=[one_of_a_kind()]) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    sys.setswitchinterval(interval)
    assert not missing and len(sinks) == 50
