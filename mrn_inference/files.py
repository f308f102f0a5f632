"""Result files that are written whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mrn_inference.errors import InputError


@contextmanager
def staged(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path, and move the file or folder made there to `path` on success.

    A failure leaves whatever was at `path` untouched. A folder with contents is never replaced.
    """
    target = Path(path)
    try:
        if target.is_char_device() or target.is_fifo():  # /dev/null or a pipe: nothing to replace
            yield target
            return
        target = target.resolve()
        scratch = Path(tempfile.mkdtemp(prefix=".staged-", dir=target.parent))
        try:
            draft = scratch / target.name
            yield draft
            if draft.is_file():
                with draft.open("rb") as written:
                    os.fsync(written.fileno())
                if target.is_file():
                    shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with staged(path) as draft:
        draft.write_bytes(text.encode(errors="backslashreplace"))
