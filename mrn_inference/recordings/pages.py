"""The messages in a damaged sqlite3 file, read from the leaves of its tree.

sqlite finds no row once a branch above it is gone, and a branch may lie further on in the file than
its leaves. The layout is that of https://sqlite.org/fileformat2.html.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from mrn_inference.recordings import limits


def ends_within_a_page(path: Path) -> bool:
    """Whether the last page of a database is incomplete."""
    with path.open("rb") as stream:
        return path.stat().st_size % Pages(stream).size > 0


class Pages:
    """The pages of an open database file."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        header = stream.read(100).ljust(100, b"\0")
        size = int.from_bytes(header[16:18], "big")
        self.size = 65536 if size == 1 else max(size, 512)
        self._usable = self.size - header[20]
        self._count = stream.seek(0, os.SEEK_END) // self.size

    def messages(self) -> Iterator[tuple[int, int, bytes]]:
        """The topic, time and data of each row that has the form of the table `messages`."""
        for number in range(2, self._count + 1):
            page = self._page(number)
            cells = int.from_bytes(page[3:5], "big") if page[0] == 0x0D else 0
            for cell in range(min(cells, self.size // 8)):
                with suppress(EOFError, LookupError, ValueError):
                    start = int.from_bytes(page[8 + 2 * cell : 10 + 2 * cell], "big")
                    yield _message_row(self._payload(page, start))

    def _page(self, number: int) -> bytes:
        if not 1 < number <= self._count:
            raise EOFError
        self._stream.seek((number - 1) * self.size)
        return self._stream.read(self._usable)

    def _payload(self, page: bytes, start: int) -> bytes:
        size, at = _varint(page, start)
        _, at = _varint(page, at)
        if size <= self._usable - 35:
            return page[at : at + size]
        if size > min(limits.RECORD_BYTES, self._count * self.size):
            raise ValueError
        least = (self._usable - 12) * 32 // 255 - 23
        local = least + (size - least) % (self._usable - 4)
        local = local if local <= self._usable - 35 else least
        payload, link = bytearray(page[at : at + local]), page[at + local : at + local + 4]
        while len(payload) < size:
            page = self._page(int.from_bytes(link, "big"))
            link = page[:4]
            payload += page[4:]
        return bytes(payload[:size])


def _message_row(record: bytes) -> tuple[int, int, bytes]:
    at, position = _varint(record, 0)
    kinds: list[int] = []
    while position < at and len(kinds) < 5:
        kind, position = _varint(record, position)
        kinds.append(kind)
    key, *integers, blob = kinds
    values = []
    for kind in integers:
        size = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}[kind]
        values.append(
            int.from_bytes(record[at : at + size], "big", signed=True) if size else kind - 8
        )
        at += size
    topic, received = values
    if key or blob != 12 + 2 * (len(record) - at):
        raise ValueError
    return topic, received, record[at:]


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The number at an offset, and the offset after it."""
    value = 0
    for index in range(at, at + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[at + 8], at + 9
