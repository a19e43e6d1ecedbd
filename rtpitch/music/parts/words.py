"""Lyrics and names from a file, as plain text. A MIDI file does not say how they are encoded."""

import codecs
import re
import unicodedata
from collections.abc import Sequence

_MAX_LETTERS = 60
_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257"]
_CYRILLIC = ["cp1251", "koi8_r"]
_EAST_ASIAN = ["cp932", "euc_jp", "cp949", "gb18030", "cp950"]
_OTHERS = [*_EAST_ASIAN, *_CYRILLIC, "cp1253", "cp1255", "cp1256", "cp874"]
_ENOUGH_BYTES = 400  # a shorter text is repeated, as the detector gives up on it
# The letters beyond ASCII that each language uses, by the code page that it is saved in.
_ALPHABETS = {
    "cp1252": ["àâæçéèêëîïôœùûüÿ", "äöüß", "áéíñóúü¿¡", "áàâãçéêíóôõú", "àèéìòù", "åäöæøé"],
    "cp1250": ["ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľĺňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"],
    "cp1254": ["çğıöşüâî"],
    "cp1257": ["ąčęėįšųūž", "āčēģīķļņšūž"],
}


def plain(text: str) -> str:
    """A short single line, with no control characters."""
    line = " ".join(unicodedata.normalize("NFC", text[: 10 * _MAX_LETTERS]).split())
    return "".join(letter for letter in line if letter.isprintable())[:_MAX_LETTERS]


def decode_all(texts: Sequence[bytes]) -> list[str]:
    """Texts that share an encoding, which is judged from all of them together."""
    wide_marks = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE
    narrow = b" ".join(text for text in texts if not text.startswith(wide_marks))
    encoding = _encoding_of(narrow)
    return [
        text.decode("utf-16" if text.startswith(wide_marks) else encoding, "replace")
        for text in texts
    ]


def _encoding_of(data: bytes) -> str:
    text = data.decode("utf-8", "replace")
    faults = text.count("\ufffd")
    if 10 * faults <= sum(not letter.isascii() for letter in text):
        return "utf-8-sig"
    # Accented Latin letters stand among plain ones. Other scripts fill most of a word's bytes.
    if len(re.findall(rb"[\x80-\xff]", data)) < 0.6 * len(re.findall(rb"[A-Za-z]", data)):
        return min(_LATIN, key=lambda encoding: _foreign_letters(data, encoding))
    from charset_normalizer import from_bytes

    sample = (data[:10_000].rpartition(b" ")[0] or data) + b" "
    best = from_bytes(sample * (1 + _ENOUGH_BYTES // len(sample)), cp_isolation=_OTHERS).best()
    if best and best.encoding in _CYRILLIC:  # each reads the other's small letters as capitals
        return max(_CYRILLIC, key=lambda each: sum(map(str.islower, data.decode(each, "replace"))))
    return best.encoding if best else _LATIN[0]


def _foreign_letters(data: bytes, encoding: str) -> int:
    """How many letters lie outside the alphabet that fits best, if this is the encoding."""
    letters = [letter for letter in data.decode(encoding, "replace").lower() if letter > "\x7f"]
    return min(sum(each not in alphabet for each in letters) for alphabet in _ALPHABETS[encoding])
