"""What workbooks, NumPy archives, XML and logs share: limits, and errors that name the file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from mrn_inference.errors import InputError
from mrn_inference.recordings import limits

_ENTRY = b"PK\x01\x02"  # starts each entry of a ZIP file's directory


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Blame the file for what another package's parser raises, which may be anything."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path} is no valid {kind}, or is damaged: {cause}") from error


@contextmanager
def open_archive(path: Path) -> Iterator[ZipFile]:
    """A ZIP file within the limits. No part unpacks to more than the size that it states."""
    if path.stat().st_size > limits.XML_BYTES:
        raise InputError(f"{path} is over the limit of {limits.XML_BYTES:,} bytes")
    with path.open("rb") as stream:
        parts = sum(block.count(_ENTRY) for block in iter(lambda: stream.read(2**24), b""))
    if parts > limits.ARCHIVE_PARTS:
        raise InputError(f"{path} is over the limit of {limits.ARCHIVE_PARTS:,} parts")
    with reading(path, "workbook or archive"):
        archive = ZipFile(path)
    with archive:
        if sum(part.file_size for part in archive.infolist()) > limits.XML_BYTES:
            raise InputError(f"{path} is over the limit of {limits.XML_BYTES:,} bytes, unpacked")
        yield archive


def refuse_declarations(parser: Any, path: Path) -> None:
    """Make an expat parser stop at a document type, which is where entities are declared."""

    def refuse(*_: object) -> None:
        raise InputError(f"{path} has a DOCTYPE, whose entities are not resolved; remove it")

    parser.StartDoctypeDeclHandler = refuse
