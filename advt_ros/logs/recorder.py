"""Writes a rosbag2 folder of MCAP files, in a thread of its own. Nothing here can stop a robot."""

import logging
import queue
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from mcap.writer import Writer

logger = logging.getLogger("advt_ros.logs")

_FILES = 10  # among which the size is shared. The oldest goes when a new one begins.
_FLUSH_SECONDS, _MOST_WAITING, _CLOSE_SECONDS = 0.5, 1000, 10.0


class Entry(NamedTuple):
    topic: str
    type: str
    definition: Callable[[], str]  # These two are called in the recorder's thread.
    data: Callable[[], bytes]
    nanoseconds: int
    is_latched: bool = False  # Every file then begins with the last one.


@dataclass
class _File:
    path: Path
    first: int
    last: int
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)  # by topic and type


class Recorder:
    def __init__(self, folder: str | Path, megabytes: float) -> None:
        """A folder that holds anything is left alone, and the bag goes into a new one within it."""
        self.folder = Path(folder).expanduser()
        if (self.folder / "metadata.yaml").exists():
            self.folder = _unused(self.folder.parent, self.folder.name)
        elif self.folder.is_dir() and any(self.folder.iterdir()):
            self.folder = _unused(self.folder, "advt")
        self.folder.mkdir(parents=True, exist_ok=True)
        self._file_size, self._serial = megabytes * 2**20 / _FILES, 0
        self._files: deque[_File] = deque()
        self._latched: dict[tuple[str, bytes], Entry] = {}
        self._writer: Any = None
        self._waiting: queue.Queue[Entry | None] = queue.Queue(_MOST_WAITING)
        self._has_dropped = False
        self._thread = threading.Thread(target=self._work, name="advt_recorder", daemon=True)
        self._thread.start()

    def add(self, entry: Entry, waits: bool = False) -> None:
        while self._thread.is_alive():
            with suppress(queue.Full):
                return self._waiting.put(entry, waits, _FLUSH_SECONDS)
            if not waits:
                if not self._has_dropped:
                    logger.warning("The disk is too slow, so the recording lacks some messages.")
                self._has_dropped = True
                return None
        return None

    def close(self) -> None:
        with suppress(queue.Full):
            self._waiting.put(None, self._thread.is_alive(), _CLOSE_SECONDS)
        self._thread.join(_CLOSE_SECONDS)

    def _work(self) -> None:
        try:
            flushed = time.monotonic()
            while True:
                with suppress(queue.Empty):
                    if (entry := self._waiting.get(timeout=_FLUSH_SECONDS)) is None:
                        return self._finish_file()
                    self._take(entry)
                if self._writer and time.monotonic() - flushed > _FLUSH_SECONDS:
                    self._writer.flush()
                    flushed = time.monotonic()
        except Exception as error:  # A full disk, above all.
            logger.warning(f"The recording in {self.folder} ends here, with what it has: {error}")
            with suppress(Exception):
                self._stream.close()

    def _take(self, entry: Entry) -> None:
        if self._writer and self._stream.tell() > self._file_size:
            self._finish_file()
        if not self._writer:
            self._begin_file(entry.nanoseconds)
        data = self._write(entry)
        if entry.is_latched:  # Static transforms come from many nodes, so all of those stay.
            self._latched[entry.topic, data * entry.topic.endswith("tf_static")] = entry

    def _begin_file(self, nanoseconds: int) -> None:
        limit = (_FILES - 1.5) * self._file_size  # A file outgrows its size by its last chunk.
        while sum(each.path.stat().st_size for each in self._files) > limit:
            self._files.popleft().path.unlink()
        path = self.folder / f"{self.folder.name}_{self._serial}.mcap"
        self._stream, self._serial = path.open("xb"), self._serial + 1
        self._writer = Writer(self._stream, chunk_size=int(min(self._file_size / 4, 2**20)))
        self._writer.start(profile="ros2")
        self._channels: dict[str, int] = {}
        self._files.append(_File(path, nanoseconds, nanoseconds))
        for entry in self._latched.values():
            self._write(entry._replace(nanoseconds=nanoseconds))

    def _write(self, entry: Entry) -> bytes:
        writer, file, data = self._writer, self._files[-1], entry.data()
        file.last = max(file.last, entry.nanoseconds)  # Readers want them in order.
        file.counts[entry.topic, entry.type] += 1
        if entry.topic not in self._channels:
            schema = writer.register_schema(entry.type, "ros2msg", entry.definition().encode())
            about = {"offered_qos_profiles": ""}
            self._channels[entry.topic] = writer.register_channel(entry.topic, "cdr", schema, about)
            self._write_metadata()
        writer.add_message(self._channels[entry.topic], file.last, data, file.last)
        return data

    def _finish_file(self) -> None:
        if self._writer:
            self._writer.finish()
            self._stream.close()
            self._writer = None
            self._write_metadata()

    def _write_metadata(self) -> None:
        """In version 5, which every rosbag2 since Humble reads."""

        def span(first: int, last: int, count: int) -> dict[str, Any]:
            start, duration = {"nanoseconds_since_epoch": first}, {"nanoseconds": last - first}
            return {"starting_time": start, "duration": duration, "message_count": count}

        files, counts = self._files, sum((each.counts for each in self._files), Counter[Any]())
        about = {"serialization_format": "cdr", "offered_qos_profiles": ""}
        information = span(files[0].first, files[-1].last, counts.total()) | {
            "version": 5,
            "storage_identifier": "mcap",
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [each.path.name for each in files],
            "files": [
                {"path": f.path.name} | span(f.first, f.last, f.counts.total()) for f in files
            ],
            "topics_with_message_count": [
                {"topic_metadata": {"name": topic, "type": kind} | about, "message_count": count}
                for (topic, kind), count in counts.items()
            ],
        }
        draft = self.folder / "metadata.yaml.new"
        draft.write_text(yaml.safe_dump({"rosbag2_bagfile_information": information}), "utf-8")
        draft.replace(self.folder / "metadata.yaml")


def _unused(parent: Path, stem: str) -> Path:
    return next(path for n in range(2, 2**31) if not (path := parent / f"{stem}_{n}").exists())
