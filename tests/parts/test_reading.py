"""Parts as editors and karaoke programs save them, and files that must be refused."""

import zipfile

import mido
import numpy as np
import pretty_midi
import pytest
import soundfile

import rtpitch
from rtpitch.errors import RtpitchError
from rtpitch.export.comparison.pieces import open_piece
from rtpitch.music.parts.repeats import RepeatSigns, playing_order
from tests import signals
from tests.parts.playing import melody, track, write_midi

Meta = mido.MetaMessage


def keys(part):
    return [note.key for note in part.notes]


def test_tempo_changes_give_the_times_that_another_reader_finds(tmp_path):
    tempos = [(at, Meta("set_tempo", tempo=t)) for at, t in ((0, 600_000), (2.5, 350_000))]
    drums = track(melody([38] * 4), channel=9)
    tracks = track([], *tempos), track(melody([60, 62, 64, 65])), drums, track([(1, 4, 48)])
    file = write_midi(tmp_path / "a.mid", *tracks)
    pitched = [each for each in pretty_midi.PrettyMIDI(str(file)).instruments if not each.is_drum]
    for part, truth in zip(open_piece(file).parts, pitched, strict=True):
        expected = [(note.start, note.end, note.pitch) for note in truth.notes]
        np.testing.assert_allclose([note[:3] for note in part.notes], expected, atol=1e-6)


def test_in_type_0_each_channel_is_a_part_unless_it_only_carries_a_bend(tmp_path):
    notes = [(0, 1, 60, 0), (0, 1, 48, 3), (1, 2, 62, 0)]
    piece = open_piece(write_midi(tmp_path / "a.mid", track(notes), type=0))
    assert [keys(part) for part in piece.parts] == [[60, 62], [48]]
    bends = [(at, mido.Message("pitchwheel", channel=c, pitch=9)) for at, _, _, c in notes]
    piece = open_piece(write_midi(tmp_path / "b.mid", track(notes, *bends), type=0))
    assert [keys(part) for part in piece.parts] == [[48, 60, 62]]


def test_bars_follow_the_signatures_and_an_upbeat_is_bar_0(tmp_path):
    changes = (0, 1, 4), (1, 3, 4), (4, 6, 8)
    signatures = [(at, Meta("time_signature", numerator=n, denominator=d)) for at, n, d in changes]
    piece = open_piece(write_midi(tmp_path / "a.mid", track(melody([60] * 7), *signatures)))
    assert [(bar.name, bar.beats, bar.metre) for bar in piece.bars] == [
        ("0", (0,), 3),
        ("1", (0.5, 1, 1.5), 3),
        ("2", (2, 2.75), 2),
    ]


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("utf-8", "Stil- le Nacht ♪ <b>hei- li- ge Grüße"),
        ("cp1252", "Frè- re Jac- ques où est l’é- té"),
        ("cp1252", "Schö- ne Grü- ße aus dem Tal hier"),
        ("cp1250", "Wśród noc- nej ci- szy głos się roz-"),
        ("cp1250", "Ne- sem vám no- vi- ny při- ště"),
        ("cp1251", "Во по- ле бе- рё- за сто- я- ла, во по- ле куд- ря- ва- я"),
        ("koi8-r", "Во по- ле бе- рё- за сто- я- ла, во по- ле куд- ря- ва- я"),
        ("shift_jis", "さ く ら さ く ら 野 山 も 里 も 見 渡 す か ぎ り"),
        ("euc-kr", "아 리 랑 아 리 랑 아 라 리 요 고 개 로 넘 어 간 다"),
        ("gbk", "好 一 朵 美 丽 的 茉 莉 花 又 香 又 白 人 人 夸"),
        ("big5", "好 一 朵 美 麗 的 茉 莉 花 又 香 又 白 人 人 誇"),
    ],
)
def test_karaoke_words_reach_the_melody_in_any_usual_encoding(tmp_path, encoding, words):
    words = words.split()
    texts = [(0, Meta("text", text=text)) for text in ("@KMIDI KARAOKE FILE", "@TA title")]
    texts += [(4 + i, Meta("text", text="\\/ "[min(i, 2)] + word)) for i, word in enumerate(words)]
    tune = [(4 + i, 5 + i, 72) for i in range(len(words))]
    tracks = track([], *texts), track(melody([48] * 60, 0.5)), track(tune)
    piece = open_piece(write_midi(tmp_path / "song.kar", *tracks, charset=encoding))
    assert piece.part_index(None) == 1
    assert [note.lyric for note in piece.parts[1].notes] == words


def note(name, length=1, more=""):
    pitch = f"<pitch><step>{name[0]}</step><octave>{name[1]}</octave></pitch>"
    return f"<note>{pitch if name != '--' else '<rest/>'}<duration>{length}</duration>{more}</note>"


def verses(*words):
    lyric = '<lyric number="part1verse{}"><text>{}</text></lyric>'
    return "".join(lyric.format(number, word) for number, word in enumerate(words, 1))


def score(*parts, head=""):
    names = "".join(
        f'<score-part id="P{i}"><part-name>Part é{i}</part-name></score-part>'
        for i in range(len(parts))
    )
    bodies = "".join(
        f'<part id="P{i}">'
        + "".join(f'<measure number="{n}">{bar}</measure>' for n, bar in enumerate(bars, 1))
        + "</part>"
        for i, bars in enumerate(parts)
    )
    return f"{head}<score-partwise><part-list>{names}</part-list>{bodies}</score-partwise>"


TWO_FOUR = "<divisions>1</divisions><time><beats>2</beats><beat-type>4</beat-type></time>"
BACK = '<barline><repeat direction="backward"/></barline>'
ENDING = '<barline location="left"><ending number="{0}" type="start"/></barline>'
ENDING += '<barline><ending number="{0}" type="stop"/></barline>'
B_FLAT_TENOR = "<transpose><chromatic>-2</chromatic><octave-change>-1</octave-change></transpose>"
# As MuseScore writes it: the endings and the tempos are in the top part only.
DUET = score(
    [
        f'<attributes>{TWO_FOUR}</attributes><direction><sound tempo="60"/></direction>'
        + note("C5", 1, verses("one", "&lt;b&gt;two"))
        + note("B4", 0, "<grace/>")
        + note("D5", 1, '<tie type="start"/>'),
        ENDING.format(1) + note("E5", 2) + BACK,
        ENDING.format(2)
        + '<sound tempo="120"/>'
        + note("D5", 1, '<tie type="stop"/>')
        + note("F5", 1)
        + note("A5", 1, "<chord/>"),
    ],
    [
        f"<attributes>{TWO_FOUR}{B_FLAT_TENOR}</attributes>" + note("D5", 2),
        note("--", 1) + note("G4", 1, "<cue/>") + BACK,
        note("E5", 2),
    ],
)


def save_duet(folder, how):
    file = folder / f"duet.{'mxl' if how == 'mxl' else 'musicxml'}"
    if how == "mxl":
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            container = (
                '<container><rootfiles><rootfile full-path="b.xml"/></rootfiles></container>'
            )
            archive.writestr("META-INF/container.xml", container)
            archive.writestr("a.xml", "<other/>")
            archive.writestr("b.xml", DUET)
    else:
        declared = how.removesuffix("-sig")
        file.write_bytes(f'<?xml version="1.0" encoding="{declared}"?>\r\n{DUET}'.encode(how))
    return file


@pytest.mark.parametrize("how", ["utf-8", "utf-8-sig", "utf-16", "iso-8859-1", "mxl"])
def test_a_score_is_read_as_it_sounds(tmp_path, how):
    piece = open_piece(save_duet(tmp_path, how))
    top, tenor = piece.parts
    assert top.name == "Part é0"
    assert top.notes == (
        (0, 1, 72, "one"),
        (1, 2, 74, ""),
        (2, 4, 76, ""),
        (4, 5, 72, "<b>two"),
        (5, 6.5, 74, ""),
        (6.5, 7, 77, ""),
        (6.5, 7, 81, ""),
    )
    assert [each[:3] for each in tenor.notes] == [(0, 2, 60), (4, 6, 60), (6, 7, 62)]
    assert [bar.name for bar in piece.bars] == ["1", "2", "1 (2)", "3"]


@pytest.mark.parametrize(
    ("bars", "order"),
    [
        ("a |:b c:| d", "abcbcd"),
        ("a:| b:| c", "aabbc"),
        ("|:a b:|:| c", "abababc"),
        ("a b12:| c3 |:d e1:| f2", "ababacdedf"),
        ("a b1:| c d:|", "abacdcd"),
        ("a:| b,fine c,dacapo", "aabcab"),
        ("a b,segno c,tocoda d,dalsegno e,coda", "abcdbce"),
        ("a b1:| c2,fine d,dacapo", "abacdac"),
    ],
)
def test_repeats_and_jumps_are_played_as_a_musician_would(bars, order):
    signs = []
    for bar in bars.split():
        times = bar.count(":|") + 1 if ":|" in bar else 0
        endings = {int(each) for each in bar if each.isdigit()}
        signs.append(RepeatSigns(bar.startswith("|:"), times, endings, set(bar.split(",")[1:])))
    assert "".join("abcdef"[index] for index, _ in playing_order(signs)) == order


def test_an_entity_reaches_no_other_file(tmp_path):
    (tmp_path / "private.txt").write_text("private")
    (tmp_path / "more.dtd").write_text('<!ENTITY other "private">')
    head = f'<!DOCTYPE score-partwise SYSTEM "{(tmp_path / "more.dtd").as_uri()}" '
    head += f'[<!ENTITY file SYSTEM "{(tmp_path / "private.txt").as_uri()}">]>'
    file = tmp_path / "a.xml"
    file.write_text(score([note("C4", 1, verses("la&file;&other;"))], head=head), "utf-8")
    assert open_piece(file).parts[0].notes[0].lyric == "la"


def bomb(file):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.xml", b" " * (40 << 20))


def cut_midi(file):
    write_midi(file, track(melody(range(40, 80))))
    file.write_bytes(file.read_bytes()[:100])


FOR_EVER = '<barline><repeat direction="backward" times="999999"/></barline>'
REFUSED = {
    "empty.mid": (lambda file: file.touch(), "it is empty"),
    "absent.mid": (lambda file: None, "no such file"),
    "words.mid": (lambda file: file.write_text("hello"), "neither MIDI nor MusicXML"),
    "cut.mid": (cut_midi, "cut short"),
    "drums.mid": (lambda file: write_midi(file, track(melody([38]), channel=9)), "no pitched"),
    "long.mid": (lambda file: write_midi(file, track([(0, 500_000, 60)])), "over 10,000 bars"),
    "huge.mid": (lambda file: file.write_bytes(b"MThd" + bytes(3 << 20)), "over 1 MB"),
    "cut.xml": (lambda file: file.write_text(DUET[:500], "utf-8"), "damaged at line 1"),
    "page.xml": (lambda file: file.write_text("<html/>"), "not a MusicXML score"),
    "loop.xml": (lambda f: f.write_text(score([note("C4") + FOR_EVER]), "utf-8"), "repeats make"),
    "step.xml": (lambda file: file.write_text(score([note("X4")]), "utf-8"), "notes are damaged"),
    "bomb.mxl": (bomb, "unpacks to over 32 MB"),
    "cut.mxl": (lambda file: file.write_bytes(b"PK\3\4" + bytes(40)), "archive is damaged"),
    "own.mscz": (lambda file: file.touch(), "export it"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, name):
    make, cause = REFUSED[name]
    make(tmp_path / name)
    with pytest.raises(RtpitchError, match=f"{name}.*{cause}"):
        open_piece(tmp_path / name)


@pytest.mark.parametrize("kind", ["mid", "xml"])
def test_a_file_with_any_byte_changed_is_read_or_refused(tmp_path, kind):
    signature = 0, Meta("time_signature", numerator=3)
    tune = track(
        melody([60, 62]), signature, (0, Meta("set_tempo")), (0, Meta("lyrics", text="la"))
    )
    whole = write_midi(tmp_path / "a.mid", tune).read_bytes() if kind == "mid" else DUET.encode()
    file, random, refused = tmp_path / f"b.{kind}", np.random.default_rng(0), 0
    for _ in range(150):
        data = bytearray(whole)
        data[random.integers(len(data))] = random.choice(list(b"09-\0\x7f\xff"))
        file.write_bytes(data)
        try:
            assert open_piece(file).bars
        except RtpitchError:
            refused += 1
    assert 0 < refused < 150


def test_a_part_that_is_not_there_is_refused_with_those_that_are(tmp_path):
    with pytest.raises(RtpitchError, match=r"no part 3.*1 \(Part é0\), 2 \(Part é1\)"):
        open_piece(save_duet(tmp_path, "mxl")).part_index(3)


def test_a_recording_gives_its_singer_s_keys_in_its_own_tuning(tmp_path):
    tune = [57, 59, 60, 62, 64, 62, 60, 59, 57, 64, 57, 60]
    sound = np.concatenate([signals.sung(key - 0.4, 20, 5.5, 0.6) for key in tune])
    soundfile.write(tmp_path / "song.flac", sound, signals.RATE)
    rtpitch.prepare()
    piece = open_piece(tmp_path / "song.flac")
    assert keys(piece.parts[0]) == tune
    assert piece.tuning_cents == pytest.approx(-40, abs=5)
    assert piece.bars[0].start <= piece.parts[0].notes[0].start + 0.06
    assert piece.bars[-1].end >= piece.parts[0].notes[-1].end
