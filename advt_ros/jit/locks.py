"""Processes that start together make a file once."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path


@contextmanager
def locked(path: Path, waits: bool) -> Iterator[None]:
    """One process at a time makes this file. In a folder that is not writable, none can."""
    path = path.resolve()
    lock = path.with_name(f".{path.name}.lock")
    with ExitStack() as stack:
        try:
            path.parent.mkdir(exist_ok=True)
            while True:  # Its last holder deletes the lock, and then it is another file.
                file = stack.enter_context(lock.open("a"))
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB * (not waits))
                if os.fstat(file.fileno()).st_nlink:
                    break
            stack.callback(lock.unlink, missing_ok=True)
        except BlockingIOError:
            raise ValueError(f"Another training is writing {path}. Choose another --out.") from None
        except OSError:
            pass
        yield
