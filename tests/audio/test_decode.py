"""One take, saved as people have it."""

import av
import mir_eval
import numpy as np
import pytest
import scipy.signal
import soundfile

from rtpitch import AudioFileError, analyze
from rtpitch.audio.files.decode import Recording
from tests.signals import chord, keys, noise, silence

RATE = 48_000
TAKE = np.concatenate(
    [
        silence(0.3, RATE),
        *(chord(held, 0.6, RATE) for held in ([48, 64], [57], [53, 60, 69], [74])),
        silence(0.3, RATE),
    ]
)
TAKE += noise(3, rate=RATE, level=1e-3)


def with_soundfile(kind, subtype=None, rate=RATE, gains=(1,), endian=None):
    def save(path):
        soundfile.write(
            path,
            np.outer(scipy.signal.resample_poly(TAKE, rate, RATE), gains),
            rate,
            subtype,
            endian,
            format=kind,
        )

    return save


def with_ffmpeg(container, codec, picture=None, **options):
    def save(path):
        with av.open(str(path), "w", container) as out:
            if picture:
                video = out.add_stream(
                    picture,
                    rate=5,
                    width=64,
                    height=64,
                    pix_fmt="yuvj420p" if picture == "mjpeg" else "yuv420p",
                )
                if picture == "mjpeg":
                    video.disposition = av.stream.Disposition.attached_pic.value
            audio = out.add_stream(codec, rate=RATE, layout="stereo", options=options)
            for _ in range(0 if not picture else 1 if picture == "mjpeg" else 15):
                out.mux(video.encode(av.VideoFrame.from_ndarray(np.zeros((64, 64, 3), np.uint8))))
            frame = av.AudioFrame.from_ndarray(np.array([TAKE, TAKE], np.float32), "fltp", "stereo")
            frame.sample_rate, frame.pts = RATE, 0
            out.mux([*audio.encode(frame), *audio.encode(), *(video.encode() if picture else ())])

    return save


FORMS = {
    **{
        f"wav {subtype}": with_soundfile("WAV", subtype)
        for subtype in ("PCM_U8", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")
    },
    "wav": with_soundfile("WAV"),
    **{
        f"big-endian wav {subtype}": with_soundfile("WAV", subtype, endian="BIG")
        for subtype in ("PCM_16", "PCM_24", "PCM_32")
    },
    "wav 384k": with_soundfile("WAV", rate=384_000),
    "w64": with_soundfile("W64"),
    "mu-law 8k": with_soundfile("WAV", "ULAW", 8000),
    "rf64": with_soundfile("RF64"),
    "flac": with_soundfile("FLAC"),
    "flac 192k": with_soundfile("FLAC", "PCM_24", 192_000),
    "aiff": with_soundfile("AIFF"),
    "caf": with_soundfile("CAF"),
    "ogg": with_soundfile("OGG"),
    "opus": with_ffmpeg("ogg", "libopus"),
    "mp3": with_ffmpeg("mp3", "libmp3lame", flags="+qscale", global_quality="400"),
    "mp3 with a cover": with_ffmpeg("mp3", "libmp3lame", "mjpeg"),
    "m4a": with_ffmpeg("ipod", "aac"),
    "m4a lossless": with_ffmpeg("ipod", "alac"),
    "mp4 video": with_ffmpeg("mp4", "aac", "mpeg4"),
    "webm video": with_ffmpeg("webm", "libopus", "libvpx"),
    "one side silent": with_soundfile("WAV", gains=(0, 1)),
    "one side inverted": with_soundfile("WAV", gains=(1, -1)),
    "fifth of twelve": with_soundfile("WAVEX", gains=np.eye(12)[4]),
}


def series(frames):
    return np.array([f.time for f in frames]), [np.array([p.hz for p in f.pitches]) for f in frames]


@pytest.mark.filterwarnings("ignore:Estimate times", "error:.*using the sound")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_pitches_at_the_same_times(form, tmp_path):
    FORMS[form](path := tmp_path / "répétition 1.WAV")  # whatever it holds
    clean, frames = analyze(TAKE, RATE), analyze(path)
    assert (
        mir_eval.util.f_measure(*mir_eval.multipitch.metrics(*series(clean), *series(frames))[:2])
        > 0.97
    )
    assert frames[120].pitches[0].level_db == pytest.approx(clean[120].pitches[0].level_db, abs=1)
    with Recording(path) as recording:
        sound = np.concatenate(list(recording.blocks()))
        sound = scipy.signal.resample_poly(
            sound[:, sound.std(axis=0).argmax()], RATE, recording.sample_rate
        )
    assert abs(scipy.signal.correlate(sound, TAKE).argmax() - len(TAKE) + 1) < RATE / 1000


@pytest.mark.parametrize(
    "form", ["wav", "rf64", "w64", "flac", "aiff", "caf", "ogg", "opus", "mp3"]
)
def test_a_cut_off_file_gives_what_is_there(form, tmp_path):
    FORMS[form](path := tmp_path / "take")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 7 // 10])
    with pytest.warns(UserWarning, match="cut short"):
        frames = analyze(path)
    assert 0.9 < frames[-1].time < 2.4 and len(frames[60].pitches) == 2


@pytest.mark.parametrize(("riff", "data"), [(0, 0), (36, 0), (8, 0), (1036, 1000)])
def test_an_unfinished_wav_header(riff, data, tmp_path):
    FORMS["wav"](path := tmp_path / "take.wav")
    whole = path.read_bytes()
    path.write_bytes(
        whole[:4]
        + riff.to_bytes(4, "little")
        + whole[8:40]
        + data.to_bytes(4, "little")
        + whole[44:]
    )
    with pytest.warns(UserWarning, match="using the sound that is there"):
        assert len(analyze(path)) == 300


@pytest.mark.filterwarnings("error")
def test_chunks_after_the_sound_are_not_sound(tmp_path):
    FORMS["wav"](path := tmp_path / "take.wav")
    path.write_bytes(
        path.read_bytes() + b"LIST" + (4000).to_bytes(4, "little") + b"INFO" + bytes(3996)
    )
    assert len(analyze(path)) == 300


@pytest.mark.parametrize("samples", [0, 1, 100])
def test_a_file_shorter_than_a_frame(samples, tmp_path):
    soundfile.write(tmp_path / "blip.wav", np.zeros(samples), RATE)
    assert len(analyze(tmp_path / "blip.wav")) == (samples > 0)


@pytest.mark.parametrize(
    ("rate", "channels", "cause"),
    [(4000, 1, "4000 Hz"), (768_000, 1, "768000 Hz"), (RATE, 65, "65 channels")],
)
def test_limits(rate, channels, cause, tmp_path):
    soundfile.write(tmp_path / "odd.wav", np.zeros((10, channels)), rate)
    with pytest.raises(AudioFileError, match=cause):
        analyze(tmp_path / "odd.wav")


def test_a_playlist_is_not_followed(tmp_path):
    FORMS["wav"](tmp_path / "take.wav")
    (tmp_path / "list.mp3").write_text(f"ffconcat version 1.0\nfile {tmp_path}/take.wav\n")
    with pytest.raises(AudioFileError, match="not a sound file"):
        analyze(tmp_path / "list.mp3")


@pytest.mark.filterwarnings("ignore:.*unfinished")
def test_sound_that_happens_to_spell_a_chunks_name_is_kept(tmp_path):
    soundfile.write(path := tmp_path / "take.wav", np.full(8000, -0.4), 8000, "PCM_U8")  # all "L"
    whole = path.read_bytes()
    path.write_bytes(whole[:40] + (1000).to_bytes(4, "little") + whole[44:])
    assert len(analyze(path)) == 100


def test_a_tag_that_is_not_utf_8_does_no_harm(tmp_path):
    with av.open(str(path := tmp_path / "tagged.m4a"), "w") as container:
        container.metadata["title"] = "MARKER"
        stream = container.add_stream("aac", 48_000, layout="mono")
        frame = av.AudioFrame.from_ndarray(
            chord([57], 1, 48_000)[None].astype(np.float32), "fltp", "mono"
        )
        frame.sample_rate = 48_000
        container.mux([*stream.encode(frame), *stream.encode(None)])
    path.write_bytes(path.read_bytes().replace(b"MARKER", b"caf\xe9\xff\xfe"))
    assert keys(analyze(path)[50]) == [57]
