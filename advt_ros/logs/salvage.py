"""What is left in a bag's file that was cut off: its messages, up to the first broken record."""

import bz2
import io
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import lz4.frame
from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader

_MESSAGE, _CHUNK, _CONNECTION = b"\x02", b"\x05", b"\x07"  # the kinds of ROS 1's records


class Raw(NamedTuple):
    topic: str
    type: str
    definition: str  # of the type, if the bag has it
    nanoseconds: int
    data: bytes


def salvage(path: Path) -> Iterator[Raw]:
    with suppress(Exception):  # However the library says that the file ends here.
        yield from {".db3": _sqlite, ".bag": _ros1}.get(path.suffix, _mcap)(path)


def _mcap(path: Path) -> Iterator[Raw]:
    schemas: dict[int, Schema] = {}
    channels: dict[int, tuple[str, str, str]] = {}
    with path.open("rb") as file:
        for record in StreamReader(file, validate_crcs=True).records:
            if isinstance(record, Schema):
                schemas[record.id] = record
            elif isinstance(record, Channel) and (schema := schemas.get(record.schema_id)):
                channels[record.id] = record.topic, schema.name, schema.data.decode()
            elif isinstance(record, Message) and record.channel_id in channels:
                yield Raw(*channels[record.channel_id], record.log_time, record.data)


def _sqlite(path: Path) -> Iterator[Raw]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # Else it refuses a file that is too short.
        definitions = {}
        with suppress(sqlite3.Error):  # Old bags have none.
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(database.execute(query))
        topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
        # By number, since a scan of the table may begin at a page that is gone.
        for number in range(1, 2**63):
            query = "SELECT topic_id, timestamp, data FROM messages WHERE id = ?"
            topic, time, data = database.execute(query, [number]).fetchone()
            name, kind = topics[topic]
            yield Raw(name, kind, definitions.get(kind, ""), time, data)


def _ros1(path: Path) -> Iterator[Raw]:
    connections: dict[bytes, tuple[str, str, str]] = {}
    with path.open("rb") as file:
        file.readline()
        for header, data in _records(file):
            if header[b"op"] == _CONNECTION:
                about = _fields(data)
                kind = about[b"type"].decode().replace("/", "/msg/")
                text = about[b"message_definition"].decode()
                connections[header[b"conn"]] = header[b"topic"].decode(), kind, text
            elif header[b"op"] == _MESSAGE:
                seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                yield Raw(*connections[header[b"conn"]], seconds * 10**9 + nanoseconds, data)


def _records(file: BinaryIO) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    """Also those within chunks. The last chunk of a killed recorder claims to be empty."""
    while size := file.read(4):
        header = _fields(file.read(int.from_bytes(size, "little")))
        length = int.from_bytes(file.read(4), "little")
        if header[b"op"] != _CHUNK:
            if len(data := file.read(length)) == length:
                yield header, data
        elif header[b"compression"] != b"none":
            unpack = bz2.decompress if header[b"compression"] == b"bz2" else lz4.frame.decompress
            yield from _records(io.BytesIO(unpack(file.read(length))))


def _fields(block: bytes) -> dict[bytes, bytes]:
    fields, stream = {}, io.BytesIO(block)
    while size := stream.read(4):
        name, _, value = stream.read(int.from_bytes(size, "little")).partition(b"=")
        fields[name] = value
    return fields
