"""What is intact in a damaged storage file.

rosbags needs the index at the end of a file, which a power loss leaves out. These readers go
through the records from the front instead, and pass over what cannot be unpacked.
"""

from __future__ import annotations

import io
import os
import sqlite3
import struct
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from rosbags.typesys.msg import normalize_msgtype

from mrn_inference.recordings import limits
from mrn_inference.recordings.formats import MAGIC, MCAP, SQLITE
from mrn_inference.recordings.pages import Pages
from mrn_inference.recordings.unpacking import unpack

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

    def _chunk(self, record: bytes, whole: bool) -> bytes | bytearray:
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
        for key, received, data in Pages(stream).messages():
            if key in channels:
                yield channels[key], received, data
