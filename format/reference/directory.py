"""Section 7: the tree of summaries, and the place and checksum of each chunk."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from .chunks import EncodedChunk
from .container import Header
from .conventions import ByteReader, all_bits_set, ceil_div, crc, cut, uint
from .errors import require
from .summaries import Summary, union, wins

PAGE_ENTRIES = 32
_PAGE_HEADER_SIZE = 16
_EMPTY_KEY = all_bits_set(8)

Entry = Sequence[Summary | None]
"""A summary for each side."""


class Page(NamedTuple):
    level: int
    entries: int
    size: int


class ChunkPlace(NamedTuple):
    start: int
    end: int
    checksum: int


def digest_of(chunk_checksums: Iterable[int]) -> int:
    return crc(0, b"".join(uint(checksum, 4) for checksum in chunk_checksums))


def page_checksum(number: int, digest: int, rest_of_page: bytes) -> int:
    return crc(number % 2**32 ^ digest, rest_of_page)


def level_lengths(header: Header, length: int) -> list[int]:
    """How many entries each level has."""
    lengths = [ceil_div(length, header.chunk_size)] if length else []
    while lengths and lengths[-1] > PAGE_ENTRIES:
        lengths.append(ceil_div(lengths[-1], PAGE_ENTRIES))
    return lengths


def entry_size(header: Header, level: int) -> int:
    return 8 + 16 * len(header.sides) if level == 0 else 32 * len(header.sides)


def directory_size(header: Header, length: int) -> int:
    return sum(
        ceil_div(entries, PAGE_ENTRIES) * _PAGE_HEADER_SIZE + entries * entry_size(header, level)
        for level, entries in enumerate(level_lengths(header, length))
    )


def pages_of(header: Header, length: int) -> list[Page]:
    return [
        Page(level, len(group), _PAGE_HEADER_SIZE + len(group) * entry_size(header, level))
        for level, entries in enumerate(level_lengths(header, length))
        for group in cut(range(entries), PAGE_ENTRIES)
    ]


def _winners(page: Sequence[Entry], side: int) -> list[int]:
    masks = []
    unbeaten: list[int] = []
    for k, entry in enumerate(page):
        unbeaten = [j for j in unbeaten if not wins(entry[side], page[j][side])] + [k]
        masks.append(sum(1 << j for j in unbeaten))
    return masks


def _chunk_summary(summary: Summary | None, winners: int, chunk_size: int) -> bytes:
    position, key, ties = summary or (0, _EMPTY_KEY, 1)
    return uint(key, 8) + uint(winners, 4) + uint(position % chunk_size, 2) + uint(ties - 1, 2)


def _page_summary(summary: Summary | None, winners: int) -> bytes:
    position, key, ties = summary or (0, _EMPTY_KEY, 0)
    return uint(key, 8) + uint(winners, 4) + bytes(4) + uint(position, 8) + uint(ties, 8)


def _level_0_page(header: Header, page: Sequence[Entry], places: Sequence[ChunkPlace]) -> bytes:
    winners = [_winners(page, side) for side in range(len(header.sides))]
    fields = [bytes(4), uint(places[0].start, 8)]
    for k, (entry, place) in enumerate(zip(page, places, strict=True)):
        fields += [uint(place.end - places[0].start, 4), uint(place.checksum, 4)]
        fields += [
            _chunk_summary(summary, winners[side][k], header.chunk_size)
            for side, summary in enumerate(entry)
        ]
    return b"".join(fields)


def _higher_page(header: Header, page: Sequence[Entry]) -> bytes:
    winners = [_winners(page, side) for side in range(len(header.sides))]
    fields = [bytes(4), bytes(8)]
    for k, entry in enumerate(page):
        fields += [_page_summary(summary, winners[side][k]) for side, summary in enumerate(entry)]
    return b"".join(fields)


def encode_directory(
    header: Header, chunks: Sequence[EncodedChunk], checksums: Sequence[int]
) -> bytes:
    offsets = list(
        accumulate((len(chunk.data) for chunk in chunks), initial=header.first_chunk_offset)
    )
    places = list(map(ChunkPlace, offsets, offsets[1:], checksums))
    entries: list[Entry] = [chunk.summaries for chunk in chunks]
    level = cut(entries, PAGE_ENTRIES)
    pages = [
        _level_0_page(header, page, page_places)
        for page, page_places in zip(level, cut(places, PAGE_ENTRIES), strict=True)
    ]
    while len(level) > 1:
        entries = [[union(side) for side in zip(*page, strict=True)] for page in level]
        level = cut(entries, PAGE_ENTRIES)
        pages += [_higher_page(header, page) for page in level]
    digest = digest_of(checksums)
    return b"".join(
        uint(page_checksum(number, digest, rest), 4) + rest for number, rest in enumerate(pages)
    )


def decode_directory(header: Header, data: bytes, length: int, digest: int) -> list[ChunkPlace]:
    """Checks every page's checksum, and returns where the chunks are."""
    require(len(data) == directory_size(header, length), "the directory has the wrong size")
    directory = ByteReader(data)
    places = []
    for number, page in enumerate(pages_of(header, length)):
        checksum, rest = directory.uint(4), directory.take(page.size - 4)
        require(
            checksum == page_checksum(number, digest, rest),
            f"directory page {number} fails its checksum",
        )
        if page.level == 0:
            reader = ByteReader(rest[4:])
            start = first_chunk = reader.uint(8)
            for _ in range(page.entries):
                entry = ByteReader(reader.take(entry_size(header, 0)))
                places.append(ChunkPlace(start, first_chunk + entry.uint(4), entry.uint(4)))
                start = places[-1].end
    return places
