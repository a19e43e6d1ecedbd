"""`rtpitch live -`, and the decoding of a stream that cannot seek."""

import io
import json
import os
import signal
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

import av
import numpy as np
import pytest
import soundfile

from rtpitch import AudioFileError, TrackerSettings, analyze
from rtpitch.audio.pipe import Pipe
from rtpitch.audio.pipe_formats import PipeReader, open_sound
from rtpitch.live.worker import Phase, Worker
from tests import rig
from tests.signals import RATE, chord, noise, silence, tone

STEREO = np.c_[tone(220, 0.5), tone(330, 0.5)]


def raw(sound):
    return np.round(sound * 32768).astype("<i2").tobytes()


def written(sound=STEREO, format="WAV", subtype="PCM_16", rate=RATE):
    soundfile.write(file := io.BytesIO(), sound, rate, subtype, format=format)
    return file.getvalue()


def encoded(format, codec, seconds=2):
    sound = tone(220, seconds, rate=48_000).astype(np.float32)
    with av.open(file := io.BytesIO(), "w", format) as container:
        stream = container.add_stream(codec, 48_000, layout="mono")
        frame = av.AudioFrame.from_ndarray(sound[None], "flt", "mono")
        frame.rate, frame.pts = 48_000, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()


def with_length(wav, length):
    at = wav.index(b"data") + 4
    return wav[:at] + length.to_bytes(4, "little") + wav[at + 4 :]


@contextmanager
def piped(data, piece=1001):
    """Yields a descriptor that gives the data, in pieces that end in the middle of samples."""

    def write():
        with suppress(OSError), open(writing, "wb", 0) as pipe:
            for start in range(0, len(data), piece):
                pipe.write(data[start : start + piece])

    reading, writing = os.pipe()
    threading.Thread(target=write, daemon=True).start()
    try:
        yield reading
    finally:
        os.close(reading)


def decoded(data, rate=None, channels=1):
    with piped(data) as descriptor:
        sound = open_sound(PipeReader(descriptor, "it"), rate, channels)
        return np.concatenate(list(sound.blocks)), sound.sample_rate


@pytest.mark.parametrize(
    "form",
    [
        *(("WAV", kind) for kind in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        ("WAV", "ULAW"),
        ("WAVEX", "PCM_24"),
        ("RF64", "PCM_16"),
        ("AU", "PCM_16"),
        ("FLAC", "PCM_16"),
    ],
    ids="-".join,
)
def test_every_sample_is_as_libsndfile_reads_it(form):
    data = written(STEREO, *form)
    samples, rate = decoded(data)
    assert rate == RATE
    assert np.array_equal(samples, soundfile.read(io.BytesIO(data), dtype="float32")[0])


@pytest.mark.parametrize(
    "form",
    [("mp3", "mp3"), ("ogg", "libopus"), ("adts", "aac"), ("webm", "libopus"), ("nut", "flac")],
    ids="-".join,
)
def test_compressed_streams(form):
    samples, rate = decoded(encoded(*form))
    assert len(samples) / rate == pytest.approx(2, abs=0.06)
    assert [round(pitch.hz) for pitch in analyze(samples, rate)[100].pitches] == [220]


@pytest.mark.parametrize("length", [0, 400, 0x7FFFF000, 0x80000000, 0xFFFFFFFF])
def test_a_wav_header_that_could_not_know_its_length(length):
    assert np.array_equal(decoded(with_length(written(), length))[0], decoded(written())[0])


def test_tags_are_not_sound_and_a_second_file_is():
    tagged = written() + b"LIST\x05\0\0\0INFO!\0"
    samples = decoded(tagged + tagged + b"TAG" + bytes(125))[0]
    assert np.array_equal(samples, np.tile(decoded(written())[0], (2, 1)))


def test_raw_samples_and_a_header_that_overrules_the_rate():
    assert decoded(raw(STEREO) + b"\1", RATE, 2)[0] == pytest.approx(STEREO, abs=2e-5)
    assert decoded(written(), 8000)[1] == RATE


@pytest.mark.parametrize(
    "data",
    [
        b"Dear sir,\n" * 9000,
        b"no",
        bytes(99_000),
        raw(tone(220, 3)),
        raw(noise(3, level=1e-4)),
        b"\xff\xfb" + raw(noise(3)),
    ],
    ids=["text", "short", "zeros", "raw", "faint raw", "raw that starts like MP3"],
)
def test_what_is_not_sound_gets_advice(data):
    with pytest.raises(AudioFileError, match="--rate"):
        decoded(data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "before any sound"),
        (written()[:44], "before any sound"),
        (written(rate=4000), "4000 Hz"),
        (written() + written(rate=8000), "another format"),
        (encoded("mp4", "aac", 20), "analyze -"),
    ],
    ids=["empty", "header", "rate", "change", "mp4"],
)
def test_other_faults_are_named(data, cause):
    with pytest.raises(AudioFileError, match=cause):
        decoded(data)


def test_a_pipe_is_read_no_further_than_its_consumers_allow():
    sound, blocks, behind = chord([57, 64], 12), [], threading.Event()
    behind.set()
    with piped(raw(sound), 1 << 16) as descriptor:
        pipe = Pipe(RATE, descriptor=descriptor)
        worker = Worker(pipe, blocks.append, settings=TrackerSettings(), is_behind=behind.is_set)
        worker.resting = True  # as under a hidden window, where a microphone's sound is let go
        worker.start()
        rig.wait_until(lambda: pipe().ring.written)
        time.sleep(0.2)
        assert not blocks and pipe().ring.written <= 2 * RATE
        behind.clear()
        worker.join()
    assert worker.status.phase is Phase.FINISHED and worker.status.dropped_s == 0
    frames = [frame for block in blocks for frame in block.frames]
    assert frames == analyze(np.frombuffer(raw(sound), "<i2"), RATE)


def test_a_fast_pipe_with_a_slow_reader_loses_no_line_and_no_sample(tmp_path):
    sound = np.tile(np.r_[chord([57], 0.5), silence(0.5)], 40)
    flags = "--headless", "--record", tmp_path / "take.wav"
    with piped(written(sound), 1 << 16) as pipe, rig.start("-", *flags, stdin=pipe) as process:
        first = process.stdout.readline()
        time.sleep(1)
        lines = [json.loads(line) for line in (first, *process.stdout)]
        assert process.stderr.read() == "rtpitch: Listening to standard input at 22050 Hz.\n"
    assert process.returncode == 0
    assert [line["time"] for line in lines] == pytest.approx(np.arange(4000) / 100)
    assert soundfile.read(tmp_path / "take.wav")[0] == pytest.approx(sound, abs=1e-4)


@pytest.mark.posix
@pytest.mark.parametrize("form", ["raw", "wav", "ogg"])
def test_lines_come_while_the_pipe_is_open_and_a_stall_is_waited_for(form):
    sound = tone(220, 6)
    data = {
        "raw": raw(sound),
        "wav": with_length(written(sound), 0x80000000),
        "ogg": encoded("ogg", "libopus", 6),
    }[form]
    flags = ["--rate", RATE] if form == "raw" else []
    unbuffered = {"stdin": subprocess.PIPE, "text": False, "bufsize": 0}
    with rig.start("live", "-", "--headless", *flags, **unbuffered) as process:
        process.stdin.write(data[: len(data) // 2])
        lines = [json.loads(process.stdout.readline()) for _ in range(100)]
        if form == "raw":
            time.sleep(1.5)  # a microphone is given up after a second
            out, err = process.communicate(data[len(data) // 2 :])
            assert b"Dropped" not in err and b"No sound" not in err
            assert len(lines) + len(out.splitlines()) == 600
        else:
            process.send_signal(signal.SIGINT)
            process.stdout.read()
    assert process.returncode == 0 and lines[50]["pitches"][0]["note"] == "A3"


def test_the_window_follows_a_pipe_and_closes_at_its_end(display):
    script = [rig.RTPITCH[0], rig.ROOT / "tests/cli/watch_window.py"]
    with rig.start("-", "--rate", RATE, program=script, env=display, stdin=subprocess.PIPE) as app:
        for block in np.split(chord([48, 55, 64], 3), 30):
            app.stdin.buffer.write(raw(block))
            time.sleep(0.05)
        app.stdin.flush()
        assert any('["C3", "G3", "E4"]' in line for line in app.stdout)
        app.stdin.close()
        app.stdout.read()
    assert app.returncode == 0


def test_a_stream_that_is_not_sound_opens_no_window(display):
    with piped(b"Dear sir,\n" * 9000) as pipe:
        result = rig.run("live", "-", stdin=pipe, env=display)
    assert result.returncode == 1 and result.stderr.count("\n") == 1 and "--rate" in result.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("live --rate 48000", "need a -"),
        ("live - --channels 2", "needs --rate"),
        ("live - --device 1", "only one"),
        ("live take.wav", "rtpitch play"),
    ],
)
def test_flags_that_make_no_sense_together(cli, words, cause):
    code, _, err = cli(*words.split(), "--headless")
    assert code == 2 and cause in err


def test_the_tuner_reads_a_whole_pipe_as_it_reads_a_file(tmp_path):
    (tmp_path / "a.flac").write_bytes(data := written(tone(220.5, 20), "FLAC"))
    with piped(data) as pipe:
        result = rig.run("tune", "-", "--headless", stdin=pipe)
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    of_file = rig.run("tune", tmp_path / "a.flac", "--headless").stdout.splitlines()
    assert result.returncode == 0 and len(of_file) <= len(lines) <= len(of_file) + 2
    assert lines[len(lines) // 2]["readings"][0]["hz"] == pytest.approx(220.5, abs=0.01)
