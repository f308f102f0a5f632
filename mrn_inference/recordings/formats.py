"""Telling bags from tables, by what is in them."""

from __future__ import annotations

import re
from pathlib import Path

from mrn_inference.errors import InputError
from mrn_inference.text import natural

ROS1, MCAP, SQLITE, ZSTD = "ROS 1 bag", "ROS 2 bag (MCAP)", "ROS 2 bag (sqlite3)", "zstd"
MAGIC = {
    ROS1: b"#ROSBAG V2.0\n",
    MCAP: b"\x89MCAP0\r\n",
    SQLITE: b"SQLite format 3\0",
    ZSTD: b"\x28\xb5\x2f\xfd",
}
_BAG_NAME = re.compile(r"[^.].*\.(bag|bag\.active|(mcap|db3)(\.zstd)?)", re.IGNORECASE)


def storage_format(path: Path) -> str | None:
    """The key of `MAGIC` that a file starts with."""
    with path.open("rb") as stream:
        start = stream.read(16)
    return next((name for name, magic in MAGIC.items() if start.startswith(magic)), None)


def bag_files(path: Path) -> list[Path]:
    """The storage files of a bag, in order; none if `path` is no bag.

    A bag's `metadata.yaml` is often missing, outdated or wrong, and its storage has all that is
    needed, so only the storage counts.
    """
    try:
        if path.name == "metadata.yaml":
            path = path.parent
        if not path.is_dir():
            is_bag = path.is_file() and (storage_format(path) or _BAG_NAME.fullmatch(path.name))
            return [path] if is_bag else []
        files = [file for file in files_in(path) if _BAG_NAME.fullmatch(file.name)]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    # `ros2 bag play` leaves an unpacked copy beside each compressed file.
    return [file for file in files if file.with_name(f"{file.name}.zstd") not in files]


def files_in(folder: Path) -> list[Path]:
    """The files of a folder, with part_2 before part_10."""

    files = (file for file in folder.iterdir() if file.is_file())
    return sorted(files, key=lambda file: natural(file.name))
