"""The storage files of a bag as one stream of messages, through rosbags."""

from __future__ import annotations

import shutil
import sqlite3
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2

from mrn_inference.errors import InputError
from mrn_inference.recordings import limits
from mrn_inference.recordings.formats import MCAP, ROS1, SQLITE, ZSTD, storage_format
from mrn_inference.recordings.pages import ends_within_a_page
from mrn_inference.recordings.salvage import Channel, Message, salvage
from mrn_inference.recordings.unpacking import TooLarge, limited_rosbags, zstd

_SUFFIXES = {ROS1: ".bag", MCAP: ".mcap", SQLITE: ".db3"}
_BLOCK = 2**16


class StorageFile:
    """One file of a bag: read by rosbags for as long as that works, and salvaged from there on.

    Attributes:
        counts: the number of messages of each channel.
        duration: from the first of them to the last, in s.
        damage: what is wrong with the file, in words; empty if nothing is.
    """

    def __init__(self, path: Path, scratch: Path, stack: ExitStack) -> None:
        self._name = path.name
        self.damage = ""
        self.counts: Counter[Channel] = Counter()
        self.duration = 0.0
        self._reader: Any = None
        if storage_format(path) == ZSTD:
            path = self._unpacked(path, scratch / "unpacked")
        self.format = storage_format(path)
        if self.format not in _SUFFIXES:
            self.format, self.damage = None, f"{self._name} is empty or no bag, and was skipped"
            return
        self._path = self._plain(path, scratch / f"bag{_SUFFIXES[self.format]}")
        if self.format == SQLITE and ends_within_a_page(self._path):
            self._give_up("it ends within a page")  # sqlite would read zeros there, and not tell
            return
        try:
            opener = rosbag1.Reader if self.format == ROS1 else rosbag2.Reader
            self._reader = stack.enter_context(opener(self._path))
            for connection in self._reader.connections:
                self.counts[_channel(connection)] += connection.msgcount
            self.duration = self._reader.duration / 1e9 if self.counts.total() else 0.0
        except Exception as error:  # a corrupt file makes rosbags raise nearly anything
            self._give_up(error)

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        """The messages of some topics, in the order of their receipt."""
        done: dict[int, int] = {}
        wanted: dict[int, Channel] = {}
        if self._reader is not None:
            connections = [c for c in self._reader.connections if c.topic in topics]
            wanted = {connection.id: _channel(connection) for connection in connections}
            done = dict.fromkeys(wanted, 0)
            try:
                if connections:
                    for connection, received, data in self._reader.messages(connections):
                        key = connection.id
                        done[key] += 1
                        yield wanted[key], received, data
                if sum(done.values()) >= sum(c.msgcount for c in connections):
                    return
                self._give_up("it holds fewer messages than its index lists")
            except Exception as error:
                self._give_up(error)
        given: Counter[str] = Counter()
        for key, count in done.items():
            given[wanted[key].topic] += count
        for message in salvage(self._path, self.format) if self.format else ():
            if (topic := message[0].topic) in topics:
                given[topic] -= 1
                if given[topic] < 0:
                    yield message

    def _give_up(self, cause: object) -> None:
        if isinstance(cause, TooLarge):
            raise cause
        assert self.format
        self._reader, self.counts = None, Counter()
        first = None
        for channel, received, _ in salvage(self._path, self.format):
            first = received if first is None else first
            self.counts[channel] += 1
            self.duration = max(received - first, 0) / 1e9
        why = str(cause).replace(str(self._path), self._name).rstrip(".") or type(cause).__name__
        self.damage = (
            f"{self._name} is cut short or damaged ({why[:120]}); "
            f"the {self.counts.total():,} messages that are intact were read"
        )

    def _unpacked(self, path: Path, target: Path) -> Path:
        most = limits.RECORD_BYTES + limits.PACKING * path.stat().st_size
        with zstd.open(path) as packed, target.open("wb") as plain:
            try:
                while block := packed.read1(_BLOCK):
                    plain.write(block)
                    if plain.tell() > most:
                        raise InputError(
                            f"{path} unpacks to over the limit of {limits.PACKING} times its size"
                        )
            except (EOFError, zstd.ZstdError):
                self.damage = f"{self._name} is cut short or damaged; what is intact was read"
        return target

    def _plain(self, path: Path, target: Path) -> Path:
        """The file under a name that rosbags takes, with the journal of a crashed run merged."""
        journal = path.with_name(f"{path.name}-wal")
        if self.format == SQLITE and journal.is_file() and journal.stat().st_size:
            shutil.copyfile(path, target)
            shutil.copyfile(journal, f"{target}-wal")
            with suppress(sqlite3.Error), closing(sqlite3.connect(target)) as database:
                database.execute("PRAGMA journal_mode = DELETE")
            self.damage = f"{self._name} was not closed; its journal {journal.name} was read too"
        elif path.suffix != target.suffix or set(str(path)) & set("?#%"):
            target.symlink_to(path.resolve())
        else:
            return path
        return target


@contextmanager
def open_storage(paths: Sequence[Path]) -> Iterator[list[StorageFile]]:
    """Open the files of a bag. They are never written to."""
    try:
        with limited_rosbags(), ExitStack() as stack:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="mrn-inference-"))
            yield [StorageFile(path, Path(tempfile.mkdtemp(dir=scratch)), stack) for path in paths]
    except TooLarge as error:
        where = paths[0] if len(paths) == 1 else paths[0].parent
        raise InputError(f"a chunk of {where} {error}; record with smaller chunks") from None
    except OSError as error:
        raise InputError(f"cannot read {error.filename or paths[0]}: {error.strerror}") from error


def _channel(connection: Any) -> Channel:
    return Channel(connection.topic, connection.msgtype, connection.msgdef.data)
