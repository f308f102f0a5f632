"""The compressed chunks and messages of a bag, unpacked up to a limit."""

from __future__ import annotations

import bz2
import functools
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import lz4.frame
from rosbags.rosbag1.reader import decompressors as ros1_decompressors
from rosbags.rosbag2.storage_mcap import DECOMPRESSORS as MCAP_DECOMPRESSORS

from mrn_inference.recordings import limits

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd

_UNPACKERS: dict[str, Any] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
_BLOCK = 2**22  # bytes: more than a recorder's usual chunk, which so takes one call


class TooLarge(Exception):
    """Packed data is past the limit. The message is the rest of a sentence about that data."""


def unpack(data: bytes, compression: str) -> bytes | bytearray:
    """As much of the packed data as is there; nothing if it is corrupt.

    The size that a file states for it may be a lie, so it is counted while it is unpacked.
    """
    if compression in ("", "none"):
        return data
    try:
        blocks = _blocks(data, compression)
        plain: bytes | bytearray = next(blocks, b"")
        for block in blocks:
            plain = plain if isinstance(plain, bytearray) else bytearray(plain)
            plain += block
            if len(plain) > limits.RECORD_BYTES:
                raise TooLarge(f"unpacks to over the limit of {limits.RECORD_BYTES // 2**20} MiB")
    except (KeyError, OSError, RuntimeError, EOFError, zstd.ZstdError):
        return b""
    return plain


@contextmanager
def limited_rosbags() -> Iterator[None]:
    """Make rosbags, which has neither a limit nor an option for one, use `unpack` meanwhile."""
    tables: list[dict[str, Any]] = [ros1_decompressors, MCAP_DECOMPRESSORS]
    originals = [dict(table) for table in tables]
    for table in tables:
        table.update({name: functools.partial(_for_rosbags, name) for name in table})
    try:
        yield
    finally:
        for table, original in zip(tables, originals):
            table.update(original)


def _for_rosbags(compression: str, data: bytes, _size: int = 0) -> bytes | bytearray:
    return unpack(data, compression)


def _blocks(data: bytes, compression: str) -> Iterator[bytes]:
    """The data may be several frames, the first of which starts as the others do."""
    magic = data[:3]
    while data and data.startswith(magic):
        unpacker = _UNPACKERS[compression]()
        yield unpacker.decompress(data, max_length=_BLOCK)
        while not unpacker.eof and (block := unpacker.decompress(b"", max_length=_BLOCK)):
            yield block
        data = unpacker.unused_data if unpacker.eof else b""
