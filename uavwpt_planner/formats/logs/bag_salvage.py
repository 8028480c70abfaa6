"""The messages still to be found in a bag file that was never closed, or is damaged.

`rosbags` needs the index at the end of an MCAP file, and SQLite the inner pages of its tree. A recorder that loses
power may have written neither, so these readers go through the file from the front.
"""

from __future__ import annotations

import io
import sqlite3
import struct
import sys
import zlib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from lz4.frame import LZ4FrameDecompressor

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MCAP_MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 3, 4, 5, 6, 15
_TABLE_LEAF = 13
_LARGEST_RECORD = 1 << 28  # a larger length is damage


class Topic(NamedTuple):
    name: str
    type: str
    definition: str = ""


Message = tuple[Topic, int, bytes]  # with the nanoseconds at which it was recorded


def mcap_messages(path: Path) -> Iterator[Message]:
    schemas: dict[int, tuple[str, str]] = {}
    topics: dict[int, Topic] = {}
    with path.open("rb") as file:
        file.seek(len(MCAP_MAGIC))
        for kind, body in _mcap_records(file):
            try:
                if kind == _MESSAGE:
                    channel, _, recorded = struct.unpack_from("<HIQ", body)
                    yield topics[channel], recorded, body[22:]
                elif kind == _SCHEMA:
                    name, encoding, definition = _strings(body, 2, 3)
                    schemas[struct.unpack_from("<H", body)[0]] = name, definition if encoding == "ros2msg" else ""
                elif kind == _CHANNEL:
                    channel, schema = struct.unpack_from("<HH", body)
                    topics[channel] = Topic(_strings(body, 4, 1)[0], *schemas[schema])
            except (struct.error, KeyError):
                continue  # a mangled record, or one whose channel was in a lost chunk


def _mcap_records(file: BinaryIO, nested: bool = False) -> Iterator[tuple[int, bytes]]:
    while len(head := file.read(9)) == 9:
        kind, size = struct.unpack("<BQ", head)
        if kind in (0, _DATA_END) or size > _LARGEST_RECORD:
            return
        body = file.read(size)
        if kind == _CHUNK and not nested:
            yield from _mcap_records(io.BytesIO(_chunk_content(body, len(body) == size)), nested=True)
        elif len(body) == size:
            yield kind, body


def _chunk_content(body: bytes, whole: bool) -> bytes:
    """As much as can be unpacked of a chunk that was cut; nothing of one that is corrupt."""
    try:
        (checksum,), (compression,) = struct.unpack_from("<I", body, 24), _strings(body, 28, 1)
        content = body[40 + len(compression) :]
        if compression:
            unpacker: Any = {"zstd": zstd.ZstdDecompressor, "lz4": LZ4FrameDecompressor}[compression]()
            content = unpacker.decompress(content)
    except (struct.error, KeyError, RuntimeError, zstd.ZstdError):
        return b""
    return b"" if whole and checksum and zlib.crc32(content) != checksum else content


def _strings(body: bytes, offset: int, count: int) -> list[str]:
    found = []
    for _ in range(count):
        (size,) = struct.unpack_from("<I", body, offset)
        found.append(body[offset + 4 : offset + 4 + size].decode(errors="replace"))
        offset += 4 + size
    return found


def sqlite_messages(path: Path) -> Iterator[Message]:
    """From the leaf pages, in the order written. See https://www.sqlite.org/fileformat2.html."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
            database.execute("PRAGMA writable_schema=ON")  # or a file shorter than its header says is refused whole
            topics = {key: Topic(name, kind) for key, name, kind in database.execute("SELECT id,name,type FROM topics")}
    except sqlite3.Error:
        return
    with path.open("rb") as file:
        pages = _Pages(file)
        firsts = ((next(pages.rows(number), None), number) for number in range(2, pages.count + 1))
        latest = 0
        for _, number in sorted((first[0], number) for first, number in firsts if first):
            for row, topic, recorded, data in pages.rows(number):
                if row > latest and topic in topics:
                    latest = row
                    yield topics[topic], recorded, data


class _Pages:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        size, spare = struct.unpack_from(">H2xB", file.read(100), 16)
        self._size = 65536 if size == 1 else size
        self._usable = self._size - spare
        self.count = file.seek(0, io.SEEK_END) // self._size

    def rows(self, number: int) -> Iterator[tuple[int, int, int, bytes]]:
        """Row id, topic id, time and data of each row on the page that has the form of a message."""
        page = self._page(number)
        try:
            cells = struct.unpack_from(">H", page, 3)[0] if page[0] == _TABLE_LEAF else 0
            for offset in struct.unpack_from(f">{cells}H", page, 8):
                size, offset = _varint(page, offset)
                row, offset = _varint(page, offset)
                record = self._record(page, offset, size)
                header, key, topic_type, time_type = record[:4]
                data_type, end = _varint(record, 4)
                if key != 0 or end != header or max(topic_type, time_type) > 9 or data_type % 2:
                    return
                topic, end = _integer(record, end, topic_type)
                recorded, end = _integer(record, end, time_type)
                yield row, topic, recorded, record[end:]
        except (struct.error, IndexError, ValueError):
            return

    def _page(self, number: int) -> bytes:
        self._file.seek((number - 1) * self._size)
        return self._file.read(self._usable)

    def _record(self, page: bytes, offset: int, size: int) -> bytes:
        """A long record keeps its start on the page, and the rest in a chain of others."""
        most, least = self._usable - 35, (self._usable - 12) * 32 // 255 - 23
        if size <= most:
            return page[offset : offset + size]
        local = least + (size - least) % (self._usable - 4)
        local = local if local <= most else least
        record, link = bytearray(page[offset : offset + local]), page[offset + local : offset + local + 4]
        while len(record) < size:
            following = int.from_bytes(link, "big")
            if not 1 < following <= self.count or size > _LARGEST_RECORD:
                raise ValueError("the rest of the record is lost")
            page = self._page(following)
            link = page[:4]
            record += page[4:]
        return bytes(record[:size])


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    value = 0
    while data[offset] & 0x80:
        value, offset = value << 7 | data[offset] & 0x7F, offset + 1
    return value << 7 | data[offset], offset + 1


def _integer(record: bytes, offset: int, serial_type: int) -> tuple[int, int]:
    if serial_type >= 8:
        return serial_type - 8, offset
    end = offset + (0, 1, 2, 3, 4, 6, 8, 8)[serial_type]
    return int.from_bytes(record[offset:end], "big", signed=True), end
