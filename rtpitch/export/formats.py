"""The export formats by name. Importing this loads no numerical library."""

from pathlib import PurePath

SUFFIXES = {
    "csv": ".csv",
    "f0": ".f0.tsv",
    "jsonl": ".jsonl",
    "midi": ".mid",
    "notes": ".notes.csv",
}
PICTURES = {"png": ".png", "svg": ".svg"}
_ALSO = {".tsv": "f0", ".f0": "f0", ".midi": "midi"}


def format_of(path: str | PurePath) -> str | None:
    """The format or kind of picture that a file's name asks for."""
    endings = {suffix: name for name, suffix in (SUFFIXES | PICTURES).items()} | _ALSO
    matches = [ending for ending in endings if str(path).lower().endswith(ending)]
    return endings[max(matches, key=len)] if matches else None
