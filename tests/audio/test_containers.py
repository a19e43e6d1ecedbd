"""Files whose structure is odd or damaged keep their sound at its true time."""

import io
from fractions import Fraction

import av
import numpy as np
import pytest
import scipy.signal
import soundfile

from rtpitch import AudioFileError
from rtpitch.audio.files.decode import Recording
from tests.signals import noise

RATE = 48_000
CHANGE_S = 4.0
_TIMES = np.arange(6 * RATE) / RATE
TAKE = 0.2 * np.sin(2 * np.pi * _TIMES * np.where(_TIMES < CHANGE_S, 220, 1000))
TAKE += noise(6, rate=RATE, level=0.01)


class Pipe:
    """A muxer cannot go back in it to set the lengths."""

    def __init__(self, file):
        self.write = file.write


def encode(container, codec, *tracks, video=None, late_s=0, gap=(0, 0), default=None, piped=False):
    """The bytes of a file that FFmpeg writes. A video is longer than the sound."""
    file = io.BytesIO()
    with av.open(Pipe(file) if piped else file, "w", container) as out:
        packets = []
        if video:
            picture = out.add_stream(video, rate=25, width=32, height=32, pix_fmt="yuv420p")
        streams = [out.add_stream(codec, RATE, layout="mono") for _ in tracks or [TAKE]]
        for number, stream in enumerate(streams):
            stream.bit_rate = 96_000
            if number == default:
                stream.disposition = av.stream.Disposition.default.value
        out.start_encoding()
        for number in range(9 * 25 if video else 0):
            frame = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))
            frame.pts = number
            packets += picture.encode(frame)
        packets += picture.encode() if video else []
        for stream, sound in zip(streams, tracks or [TAKE], strict=True):
            coded = []
            for start in range(0, len(sound), 1920):
                piece = sound[None, start : start + 1920].astype(np.float32)
                frame = av.AudioFrame.from_ndarray(piece, "fltp", "mono")
                frame.sample_rate = RATE
                frame.time_base = Fraction(1, RATE)
                frame.pts = start + late_s * RATE
                coded += stream.encode(frame)
            coded += stream.encode()
            packets += [p for p in coded if not gap[0] <= (p.pts or 0) * p.time_base < gap[1]]
        out.mux(sorted(packets, key=lambda packet: (packet.dts or 0) * packet.time_base))
    return file.getvalue()


def write(sound, kind, rate=RATE, **options):
    soundfile.write(file := io.BytesIO(), sound, rate, format=kind, **options)
    return file.getvalue()


def spoil(data):
    at = len(data) * 2 // 5
    return data[:at] + bytes(255 - byte for byte in data[at : at + 4]) + data[at + 4 :]


@pytest.fixture
def read(tmp_path):
    """Returns the recording, its length, and the time at which its higher tone starts."""

    def read(data, track=None):
        (tmp_path / "take").write_bytes(data)
        with Recording(tmp_path / "take", track) as recording:
            sound = np.concatenate(list(recording.blocks()))[:, 0]
        times = np.arange(len(sound)) / recording.sample_rate
        window = np.full(recording.sample_rate // 50, 50 / recording.sample_rate)
        level = abs(
            scipy.signal.oaconvolve(sound * np.exp(-2j * np.pi * 1000 * times), window, "same")
        )
        return (
            recording,
            pytest.approx(times[-1], abs=0.06),
            times[np.argmax(level > level.max() / 2)],
        )

    return read


def on_time(seconds=CHANGE_S, within=0.003):
    return pytest.approx(seconds, abs=within)


@pytest.mark.parametrize(
    "make",
    [
        lambda sound: write(sound, "OGG"),
        lambda sound: encode("ogg", "libopus", sound),
    ],
    ids=["vorbis", "opus"],
)
def test_a_chained_ogg_is_read_to_its_end(read, make):
    links = [make(part) for part in np.split(TAKE, 3)]
    recording, length_s, change_s = read(b"".join(links))
    assert (length_s, change_s, recording.warning) == (6, on_time(), "")
    assert recording.duration_s == pytest.approx(6, abs=0.05)


def test_the_links_of_a_chain_may_differ_in_every_way(read):
    slow = scipy.signal.resample_poly(TAKE[: 3 * RATE], 1, 2)
    first = write(np.c_[slow, slow], "OGG", RATE // 2)
    recording, length_s, change_s = read(first + encode("ogg", "libopus", TAKE[3 * RATE :]))
    assert (recording.sample_rate, recording.channels) == (RATE // 2, 2)
    assert (length_s, change_s) == (6, on_time())


@pytest.mark.parametrize(
    ("container", "codec", "options"),
    [
        ("webm", "libopus", {"video": "libvpx"}),
        ("webm", "libopus", {"piped": True}),
        ("matroska", "flac", {}),
        ("mp4", "aac", {"video": "mpeg4"}),
    ],
)
def test_a_gap_is_silence(read, container, codec, options):
    recording, length_s, change_s = read(encode(container, codec, gap=(1, 3), **options))
    assert (length_s, change_s, recording.warning) == (6, on_time(), "")
    assert "s of gaps" in recording.remark


@pytest.mark.parametrize(("container", "codec"), [("mp4", "aac"), ("matroska", "flac")])
def test_it_is_said_when_a_videos_sound_starts_late(read, container, codec):
    recording, _, change_s = read(encode(container, codec, video="mpeg4", late_s=2))
    assert "starts 2.0 s later than its picture" in recording.warning
    assert "cut short" not in recording.warning and change_s == on_time(within=0.03)


@pytest.mark.parametrize("container", ["mp4", "matroska"])
def test_the_default_track_is_taken_unless_another_is_asked_for(read, container):
    data = encode(container, "alac", 0 * TAKE, TAKE, TAKE[RATE:], video="mpeg4", default=1)
    recording, _, change_s = read(data)
    assert change_s == on_time() and "3 sound tracks, and this is track 2" in recording.remark
    recording, _, change_s = read(data, track=3)
    assert (change_s, recording.remark, recording.warning) == (on_time(3), "", "")
    with pytest.raises(AudioFileError, match="no sound track 4, only 3"):
        read(data, track=4)


def test_a_plain_file_has_one_track(read):
    assert read(write(TAKE, "WAV"), track=1)[2] == on_time()
    with pytest.raises(AudioFileError, match="no sound track 2"):
        read(write(TAKE, "WAV"), track=2)


def test_a_flac_that_was_cut_without_encoding_it_again(read):
    """Its header still claims the whole length, and its frames keep their numbers."""
    recording, length_s, change_s = read(encode("flac", "flac", gap=(0, 1.5)))
    assert 4.4 < length_s.expected <= 4.5
    assert (length_s.expected - change_s, recording.warning) == (on_time(2), "")


@pytest.mark.parametrize(
    "make",
    [lambda: write(TAKE, "FLAC"), lambda: write(TAKE, "OGG"), lambda: encode("ogg", "libopus")],
    ids=["flac", "vorbis", "opus"],
)
def test_damage_is_reported_and_shifts_nothing(read, make):
    recording, length_s, change_s = read(spoil(make()))
    assert (length_s, change_s) == (6, on_time()) and "is damaged" in recording.warning


@pytest.mark.parametrize("kind", ["WAV", "FLAC"])
def test_a_tag_in_front(read, kind):
    recording, length_s, change_s = read(b"ID3\3\0\0\0\0\1\0" + bytes(128) + write(TAKE, kind))
    assert (length_s, change_s, recording.warning) == (6, on_time(), "")


@pytest.mark.parametrize(
    ("container", "codec", "options"),
    [
        ("mxf", "pcm_s16le", {"video": "mpeg2video"}),
        ("asf", "wmav2", {"video": "wmv2"}),
        ("wav", "pcm_s16le", {"piped": True}),
        ("w64", "pcm_s16le", {"piped": True}),
        ("aiff", "pcm_s16be", {"piped": True}),
        ("caf", "pcm_s16be", {"piped": True}),
        ("flac", "flac", {"piped": True}),
    ],
)
def test_a_whole_file_gets_no_warning(read, capfd, container, codec, options):
    recording, length_s, change_s = read(encode(container, codec, **options))
    assert (length_s, change_s) == (6, on_time(within=0.05))  # WMA drops its first block
    assert (recording.warning, recording.remark, capfd.readouterr().err) == ("", "", "")


def test_a_video_that_is_cut_short_says_so(read):
    data = encode("matroska", "flac", video="mpeg4")
    assert "cut short" in read(data[: len(data) * 8 // 10])[0].warning


def test_a_big_endian_wav_with_an_unfinished_header(read):
    data = write(TAKE, "WAV", endian="BIG")
    recording, length_s, change_s = read(data[:40] + bytes(4) + data[44:])
    assert (length_s, change_s) == (6, on_time()) and "unfinished" in recording.warning


@pytest.mark.parametrize("magic", [b"OggS", b"riff", b"RIFX", b"ID3", b"fLaC", b"RF64", b"caff"])
def test_a_known_start_and_then_nonsense(read, magic):
    for tail in b"", np.random.default_rng(0).bytes(5000), b"\xff" * 5000:
        with pytest.raises(AudioFileError):
            read(magic + tail)
