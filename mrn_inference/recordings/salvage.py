"""What is intact in a damaged storage file.

rosbags needs the index at the end of a file, which a power loss leaves out. These readers go
through the records from the front instead, and pass over what cannot be unpacked.
"""

from __future__ import annotations

import bz2
import io
import os
import sqlite3
import struct
import sys
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import lz4.frame
from rosbags.typesys.msg import normalize_msgtype

from mrn_inference.recordings import limits
from mrn_inference.recordings.formats import MAGIC, MCAP, SQLITE

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd

_UNPACKERS: dict[str, Any] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
_BROKEN = (EOFError, LookupError, ValueError, struct.error)


class Channel(NamedTuple):
    """A topic with its type, and the definition of that type if the bag has it."""

    topic: str
    type: str
    definition: str


Message = tuple[Channel, int, bytes]
"""With its time of receipt in ns."""


def salvage(path: Path, storage: str) -> Iterator[Message]:
    """The messages that can still be read, in the order in which they were written."""
    if storage == SQLITE:
        yield from _sqlite(path)
        return
    with path.open("rb") as stream:
        stream.seek(len(MAGIC[storage]))
        yield from (_Mcap() if storage == MCAP else _Ros1()).messages(stream)


def unpack(data: bytes, compression: str) -> bytes:
    """As much of the packed data as is there, up to the limit; nothing if it is corrupt."""
    if compression in ("", "none"):
        return data
    try:
        return _UNPACKERS[compression]().decompress(data, max_length=limits.RECORD_BYTES)
    except (KeyError, OSError, RuntimeError, EOFError, zstd.ZstdError):
        return b""


def _take(stream: BinaryIO, size: int) -> bytes:
    """Up to `size` bytes. A size that is nonsense takes no more memory than the limit."""
    here = stream.tell()
    end = min(here + size, stream.seek(0, os.SEEK_END))
    stream.seek(here)
    data = stream.read(min(end - here, limits.RECORD_BYTES))
    stream.seek(end)
    return data


def _sized(stream: BinaryIO, length: str = "<I") -> tuple[bytes, bool]:
    """The bytes that follow their length, and whether all of them are there."""
    (size,) = struct.unpack(length, stream.read(struct.calcsize(length)))
    data = _take(stream, size)
    return data, len(data) == size


class _Mcap:
    """The records of https://mcap.dev/spec."""

    def __init__(self) -> None:
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, Channel] = {}

    def messages(self, stream: BinaryIO, nested: bool = False) -> Iterator[Message]:
        with suppress(*_BROKEN):
            while (operation := stream.read(1)[0]) not in (0x00, 0x02):  # blank, or the footer
                record, whole = _sized(stream, "<Q")
                if operation == 0x05 and whole:
                    channel, _, received, _ = struct.unpack_from("<HIQQ", record)
                    if channel in self._channels:
                        yield self._channels[channel], received, record[22:]
                elif operation == 0x06 and not nested:
                    yield from self.messages(io.BytesIO(self._chunk(record, whole)), nested=True)
                elif operation in (0x03, 0x04) and whole:
                    self._declare(operation, io.BytesIO(record))

    def _declare(self, operation: int, record: BinaryIO) -> None:
        def text() -> str:
            return _sized(record)[0].decode(errors="replace")

        if operation == 0x03:
            (schema,) = struct.unpack("<H", record.read(2))
            name, _, definition = text(), text(), text()
            self._schemas[schema] = (name, definition)
        else:
            channel, schema = struct.unpack("<HH", record.read(4))
            self._channels[channel] = Channel(text(), *self._schemas.get(schema, ("unknown", "")))

    def _chunk(self, record: bytes, whole: bool) -> bytes:
        fields = io.BytesIO(record)
        (checksum,) = struct.unpack("<24xI", fields.read(28))
        compression = _sized(fields)[0].decode(errors="replace")
        data = unpack(_sized(fields, "<Q")[0], compression)
        return b"" if whole and checksum and zlib.crc32(data) != checksum else data


class _Ros1:
    """The records of http://wiki.ros.org/Bags/Format/2.0."""

    def __init__(self) -> None:
        self._channels: dict[bytes, Channel] = {}

    def messages(self, stream: BinaryIO, nested: bool = False) -> Iterator[Message]:
        with suppress(*_BROKEN):
            while True:
                header = self._fields(_sized(stream)[0])
                data, whole = _sized(stream)
                operation = header["op"][0]
                if operation == 0x02 and whole and header["conn"] in self._channels:
                    seconds, nanoseconds = struct.unpack("<II", header["time"])
                    yield self._channels[header["conn"]], seconds * 10**9 + nanoseconds, data
                elif operation == 0x05 and not nested:
                    compression = header["compression"].decode()
                    # The size of the chunk that was being written still reads zero.
                    if not data and compression != "none":
                        data = _take(stream, limits.RECORD_BYTES)
                    yield from self.messages(io.BytesIO(unpack(data, compression)), nested=True)
                elif operation == 0x07 and whole:
                    about = self._fields(data)
                    self._channels[header["conn"]] = Channel(
                        header["topic"].decode(),
                        normalize_msgtype(about["type"].decode()),
                        about["message_definition"].decode(),
                    )

    def _fields(self, data: bytes) -> dict[str, bytes]:
        stream, fields = io.BytesIO(data), {}
        while stream.tell() < len(data):
            name, value = _sized(stream)[0].split(b"=", 1)
            fields[name.decode()] = value
        return fields


def _sqlite(path: Path) -> Iterator[Message]:
    address = f"{path.resolve().as_uri()}?immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as database:
        database.text_factory = lambda text: text.decode(errors="replace")
        definitions: dict[str, str] = {}
        channels = {}
        with suppress(sqlite3.Error, UnicodeError):
            database.execute("PRAGMA writable_schema = ON")  # accepts a file that is too short
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions.update(database.execute(query))
        with suppress(sqlite3.Error, UnicodeError):
            for key, topic, kind in database.execute("SELECT id, name, type FROM topics"):
                channels[key] = Channel(str(topic), str(kind), str(definitions.get(kind, "")))
    with path.open("rb") as stream:
        for key, received, data in _Pages(stream).messages():
            if key in channels:
                yield channels[key], received, data


class _Pages:
    """The leaves of https://sqlite.org/fileformat2.html, whose branches may lie beyond the cut."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        header = stream.read(100).ljust(100, b"\0")
        size = int.from_bytes(header[16:18], "big")
        self._size = 65536 if size == 1 else max(size, 512)
        self._usable = self._size - header[20]
        self._count = stream.seek(0, os.SEEK_END) // self._size

    def messages(self) -> Iterator[tuple[int, int, bytes]]:
        """The topic, time and data of each row that has the form of the table `messages`."""
        for number in range(2, self._count + 1):
            page = self._page(number)
            cells = int.from_bytes(page[3:5], "big") if page[0] == 0x0D else 0
            for cell in range(min(cells, self._size // 8)):
                with suppress(*_BROKEN):
                    start = int.from_bytes(page[8 + 2 * cell : 10 + 2 * cell], "big")
                    yield _message_row(self._payload(page, start))

    def _page(self, number: int) -> bytes:
        if not 1 < number <= self._count:
            raise EOFError
        self._stream.seek((number - 1) * self._size)
        return self._stream.read(self._usable)

    def _payload(self, page: bytes, start: int) -> bytes:
        size, at = _varint(page, start)
        _, at = _varint(page, at)
        if size <= self._usable - 35:
            return page[at : at + size]
        if size > min(limits.RECORD_BYTES, self._count * self._size):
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
