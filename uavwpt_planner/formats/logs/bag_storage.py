"""The files of a ROS 2 bag as one stream of serialised messages.

Each file is opened by itself, because a recorder that loses power leaves no metadata.yaml.
"""

from __future__ import annotations

import itertools
import re
import shutil
import sqlite3
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.rosbag2 import Reader

from ...model.errors import InputError
from ...model.flight_log import Remarks
from .bag_salvage import MCAP_MAGIC, Message, Topic, mcap_messages, sqlite_messages, zstd

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_SQLITE_MAGIC = b"SQLite format 3\0"
BAG_MAGICS = (MCAP_MAGIC, _SQLITE_MAGIC, _ZSTD_MAGIC)
_STORAGE_NAME = re.compile(r"(?!\.)(.*?)(?:_(\d+))?\.(?:mcap|db3)(\.zstd)?", re.IGNORECASE)


class BagFile:
    """One storage file; `counts` has its number of messages by topic."""

    def __init__(self, path: Path, scratch: Path, remarks: Remarks) -> None:
        self._name, self._remarks = path.name, remarks
        self._path = _readable(path, scratch)
        self._whole = True
        self.counts: Counter[Topic] = Counter()
        try:
            with Reader(self._path) as reader:
                for connection in reader.connections:
                    self.counts[_topic(connection)] += connection.msgcount
        except Exception as error:  # damage surfaces as an error of whichever library meets it first
            self._whole = False
            self.counts = Counter(topic for topic, _, _ in self._salvage())
            # rosbags also gives up on a sound file in which the recorder could not find some type's definition.
            if not (isinstance(error, KeyError) and error.args in (("",), ("unknown",))):
                found = f"{self.counts.total()} messages were recovered"
                remarks.warnings.append(f"{self._name} is cut short or damaged; {found}")

    def messages(self, names: Collection[str]) -> Iterator[Message]:
        given = 0
        if self._whole:
            try:
                with Reader(self._path) as reader:
                    topics = {c.id: _topic(c) for c in reader.connections if c.topic in names}
                    wanted = [connection for connection in reader.connections if connection.id in topics]
                    for connection, recorded, data in reader.messages(wanted) if wanted else ():
                        given += 1
                        yield topics[connection.id], recorded, data
                return
            except Exception:  # a corrupt chunk, or a file without an index whose messages are not in time order
                pass
        for message in itertools.islice((found for found in self._salvage() if found[0].name in names), given, None):
            given += 1
            yield message
        lost = sum(count for topic, count in self.counts.items() if topic.name in names) - given
        if lost > 0:
            self._remarks.warnings.append(f"{self._name} is damaged; {lost} of the messages needed are lost")

    def _salvage(self) -> Iterator[Message]:
        magic = _magic(self._path)
        if magic.startswith(MCAP_MAGIC):
            yield from mcap_messages(self._path)
        elif magic == _SQLITE_MAGIC:
            yield from sqlite_messages(self._path)


@contextmanager
def open_bag(path: Path, remarks: Remarks) -> Iterator[list[BagFile]]:
    """The storage files of a bag folder in order, or a bare one."""
    with ExitStack() as stack:
        files = []
        for file in _storage_files(path, remarks) if path.is_dir() else _bare_file(path, remarks):
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            files.append(BagFile(file, scratch, remarks))
        yield files


def unpacked(data: bytes) -> bytes:
    """A message as serialised, though the bag may have compressed each by itself."""
    return zstd.decompress(data) if data.startswith(_ZSTD_MAGIC) else data


def _bare_file(path: Path, remarks: Remarks) -> list[Path]:
    own = _STORAGE_NAME.fullmatch(path.name)
    if own and own[2] and (path.parent / "metadata.yaml").exists():
        matches = [_STORAGE_NAME.fullmatch(file.name) for file in path.parent.iterdir()]
        if any(match and match[1] == own[1] and match[2] != own[2] for match in matches):
            remarks.warnings.append(f"{path.name} is only one part of a split bag; name its folder to read them all")
    return [path]


def _storage_files(folder: Path, remarks: Remarks) -> list[Path]:
    matches = [match for file in folder.iterdir() if (match := _STORAGE_NAME.fullmatch(file.name))]
    if not matches:
        inner = sorted({file.parent.name for kind in ("mcap", "db3") for file in folder.glob(f"*/*.{kind}*")})
        hint = f"; name one of the bags in it: {', '.join(inner[:8])}" if inner else ""
        raise InputError(f"{folder} is not a ROS 2 bag: it holds no .mcap or .db3 file{hint}")
    metadata = folder / "metadata.yaml"
    listed = metadata.read_text("utf-8", "replace") if metadata.is_file() else ""
    if len(stems := {match[1] for match in matches}) > 1 and not all(match[0] in listed for match in matches):
        raise InputError(f"{folder} holds files of several bags ({', '.join(sorted(stems))}); name one file")
    # A file that was being compressed when the power failed is there twice; the original is the whole one.
    ordered = sorted(matches, key=lambda match: (match[1], int(match[2] or 0), not match[3]))
    parts = {(match[1], int(match[2] or 0)): folder / match[0] for match in ordered}
    numbers = {number for _, number in parts}
    expected = {*range(min(numbers), min(max(numbers), min(numbers) + 10_000))}
    expected |= {int(number) for number in re.findall(r"_(\d+)\.(?:mcap|db3)", listed)}
    if missing := sorted(expected - numbers):
        remarks.warnings.append(f"the split bag lacks its file numbered {', '.join(map(str, missing[:8]))}")
    return list(parts.values())


def _readable(path: Path, scratch: Path) -> Path:
    """The file, or a stand-in for it that is uncompressed, has its journal applied and is named as `rosbags` needs."""
    journal = path.with_name(path.name + "-wal")
    if _magic(path).startswith(_ZSTD_MAGIC):
        path = _decompress(path, scratch / "unpacked")
    stand_in = scratch / ("bag.db3" if _magic(path) == _SQLITE_MAGIC else "bag.mcap")
    if journal.is_file() and journal.stat().st_size:
        shutil.copyfile(path, stand_in)
        shutil.copyfile(journal, f"{stand_in}-wal")
        with suppress(sqlite3.Error), closing(sqlite3.connect(stand_in)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    elif path.suffix == stand_in.suffix and not set("?#%") & set(str(path)):  # it opens a database by unescaped URI
        return path
    else:
        stand_in.symlink_to(path.resolve())
    return stand_in


def _decompress(path: Path, target: Path) -> Path:
    """As much as there is: the storage readers will find that the end is missing."""
    with zstd.open(path) as source, target.open("wb") as output, suppress(EOFError, zstd.ZstdError):
        while block := source.read1(1 << 16):
            output.write(block)
    return target


def _magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(_SQLITE_MAGIC))


def _topic(connection: Connection) -> Topic:
    usable = connection.msgdef.format == MessageDefinitionFormat.MSG
    return Topic(connection.topic, connection.msgtype, connection.msgdef.data if usable else "")
