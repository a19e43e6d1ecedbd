"""Cuts an Ogg file into the parts that can be decoded without a break (RFC 3533).

An Ogg file is a chain of links, each a whole stream with its own headers, as when a radio station
is recorded. libsndfile stops after the first link, and both decoders close up a damaged page.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

_MAGIC = b"OggS"
_HEADER = struct.Struct("<4sBBqIIIB")
_CHECKSUM = slice(22, 26)
_FIRST_PAGE = 0x02
_LAST_PAGE = 0x04
_MAX_PAGE = _HEADER.size + 255 + 255 * 255
_BITS_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class _Page(NamedTuple):
    place: range
    flags: int
    granule: int  # the time at its end: 0 for a header, and -1 if no packet ends in it
    stream: int
    number: int


@dataclass
class Link:
    """One link of an Ogg chain: the byte ranges of its headers, and of each run of intact pages.

    Pages are missing or damaged between one run and the next.
    """

    headers: range
    runs: list[range] = field(default_factory=list)
    damaged: bool = False
    ended: bool = False


def _is_intact(page: bytes) -> bool:
    """Whether a page's checksum holds. It is zlib's CRC with the bits reversed, uninverted."""
    blanked = page[: _CHECKSUM.start] + bytes(4) + page[_CHECKSUM.stop :]
    checksum = zlib.crc32(blanked.translate(_BITS_REVERSED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return checksum.to_bytes(4, "big").translate(_BITS_REVERSED) == page[_CHECKSUM]


def _intact_pages(file: BinaryIO, at: int) -> Iterator[_Page]:
    while True:
        file.seek(at)
        page = file.read(_HEADER.size)
        if len(page) < _HEADER.size:
            return
        magic, _, flags, granule, stream, number, _, segments = _HEADER.unpack(page)
        if magic == _MAGIC:
            lengths = file.read(segments)
            page += lengths + file.read(sum(lengths))
            if _is_intact(page):
                yield _Page(range(at, at + len(page)), flags, granule, stream, number)
                at += len(page)
                continue
        file.seek(at + 1)
        found = file.read(_MAX_PAGE).find(_MAGIC)
        at += 1 + found if found >= 0 else _MAX_PAGE - len(_MAGIC)


def find_links(file: BinaryIO, start: int) -> list[Link]:
    """Scan an Ogg file from byte `start`, and return its links in order."""
    links: list[Link] = []
    expected: dict[int, int] = {}  # the next page's number, in each stream of the latest link
    opening = False
    for page in _intact_pages(file, start):
        if page.flags & _FIRST_PAGE:
            if not opening:
                links.append(Link(page.place))
                expected = {}
            expected[page.stream] = page.number
        opening = bool(page.flags & _FIRST_PAGE)
        if not links:
            continue
        link = links[-1]
        if page.stream not in expected:  # its link has lost its headers
            link.damaged = True
            continue
        follows = page.number == expected[page.stream]
        expected[page.stream] = page.number + 1
        link.ended = bool(page.flags & _LAST_PAGE)
        if not link.runs and page.granule <= 0:
            link.headers = range(link.headers.start, page.place.stop)
        elif link.runs and follows:
            link.runs[-1] = range(link.runs[-1].start, page.place.stop)
        else:
            # A capture that joins a broadcast starts at a later page, and has lost nothing.
            link.damaged |= bool(link.runs) or page.place.start != link.headers.stop
            link.runs.append(page.place)
    return links
