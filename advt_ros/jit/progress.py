"""A word to whoever waits for the compiler. Code that comes from the cache causes none."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PARTS = {  # by folder
    "jit": "the model",
    "belief": "the filter",
    "search": "the search",
    "value": "the value beyond the search",
    "learning": "the training",
    "navigation": "navigation",
    "fitting": "the fit",
}
_listeners: list[tuple[Callable[[str], None], set[str]]] = []


@contextmanager
def told_to(say: Callable[[str], None]) -> Iterator[None]:
    _listeners.append((say, set()))
    try:
        yield
    finally:
        _listeners.pop()


def announce(module: str) -> None:
    """Each part is named once."""
    if _listeners and (part := _PARTS.get(module.split(".")[1])):
        say, named = _listeners[-1]
        if part not in named:
            say(f"Compiling {part}." + " A later start will not wait for this." * (not named))
            named.add(part)
