"""The messages of a bag, one after another: rosbag2 in MCAP or SQLite, or ROS 1."""

import logging
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.highlevel import AnyReader
from rosbags.serde import SerdeError

from .salvage import Raw, salvage
from .typestore import make_typestore

logger = logging.getLogger("advt_ros.logs")

SUFFIXES = ".mcap", ".db3", ".bag"


_MOST_SPARE = 64  # bytes


class Message(NamedTuple):
    topic: str
    time: float  # at which it was recorded
    content: Any


class Bag:
    """One that its library refuses is read record by record, as far as that goes."""

    def __init__(self, path: Path) -> None:
        self.path, self._is_ros1 = path, path.suffix == ".bag"
        self.types: dict[str, str] = {}  # by topic
        self._files = [] if self._open() else _parts(path)
        definitions: dict[str, str] = {}
        for raw in self._salvaged(warns=True):
            self.types[raw.topic] = raw.type
            definitions |= {raw.type: raw.definition} if raw.definition else {}
        if self._files:
            self.store = make_typestore(definitions)
        if not self.types:
            raise ValueError(f"{path} holds no message that can be read. Is it a bag?")

    def find(self, topic: str) -> str | None:
        """The bag's name for one of a node's topics, whose namespace need not be known."""
        name = "/" + topic.lstrip("/")
        found = [each for each in self.types if "/" + each.lstrip("/") == name]
        found = found or [each for each in self.types if each.endswith(name)]
        if len(found) > 1:
            raise ValueError(f"{self.path} has {' and '.join(found)}. Set the whole `topic`.")
        return found[0] if found else None

    def require(self, topic: str) -> str:
        if (found := self.find(topic)) is None:
            known = ", ".join(sorted(self.types))
            raise ValueError(f"{self.path} has no topic {topic!r}. It has: {known}.")
        return found

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        read = self.store.deserialize_ros1 if self._is_ros1 else self._from_cdr
        is_warned = False
        for raw in self._salvaged() if self._files else self._indexed(topics):
            if raw.topic not in topics:
                continue
            try:
                content = read(raw.data, raw.type)
            except Exception as error:  # The library has many kinds for bytes that do not fit.
                if not is_warned:
                    logger.warning(f"{self.path}: a message on {raw.topic} is unreadable: {error}")
                is_warned = True
            else:
                yield Message(raw.topic, raw.nanoseconds * 1e-9, content)

    def _from_cdr(self, data: bytes, kind: str) -> Any:
        """ROS may leave four spare bytes at the end for each empty list, which rosbags refuses."""
        for spare in range(0, _MOST_SPARE, 4):
            with suppress(SerdeError):
                return self.store.deserialize_cdr(data[: len(data) - spare], kind)
        return self.store.deserialize_cdr(data, kind)

    def _open(self) -> bool:
        """Whether it is whole."""
        try:
            with self._reader() as reader:
                self.store = make_typestore(
                    {
                        each.msgtype: each.msgdef.data
                        for each in reader.connections
                        if each.msgdef.data
                    }
                )
                self.types = {each.topic: each.msgtype for each in reader.connections}
        except Exception:  # Each format's library raises kinds of its own.
            return False
        return True

    def _reader(self) -> Any:
        return AnyReader([self.path], default_typestore=make_typestore())

    def _indexed(self, topics: Collection[str]) -> Iterator[Raw]:
        try:
            with self._reader() as reader:
                wanted = [each for each in reader.connections if each.topic in topics]
                for connection, time, data in reader.messages(wanted) if wanted else ():
                    yield Raw(connection.topic, connection.msgtype, "", time, data)
        except Exception as error:
            logger.warning(f"{self.path} is damaged ({error}), so only its start is read.")

    def _salvaged(self, warns: bool = False) -> Iterator[Raw]:
        if warns and self._files:
            logger.warning(f"{self.path} is cut off or lacks its metadata. What it has is read.")
        for file in self._files:
            yield from salvage(file)


def _parts(path: Path) -> list[Path]:
    """In the order of their numbers."""
    files = (
        [each for each in path.iterdir() if each.suffix in SUFFIXES] if path.is_dir() else [path]
    )
    return sorted(files, key=lambda each: re.sub(r"\d+", lambda n: n[0].zfill(20), each.name))
