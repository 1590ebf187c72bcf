"""Let a problem's file import the modules beside it, even if another folder has like names."""

import importlib
import sys
from pathlib import Path

_IN_USE = {"advt_ros", "__main__"}  # No folder can replace these.
# The program's, and those of the problems so far.
_folders = {Path(entry).resolve() for entry in sys.path[:1]}


def import_from(folder: Path) -> None:
    """Its modules come before those of other problems and of the program, but after libraries."""
    _folders.add(folder)
    names = {path.stem for path in folder.glob("*.py")}
    names |= {path.parent.name for path in folder.glob("*/*.py")}
    entries = [Path(entry).resolve() for entry in sys.path]
    alternatives = set()
    for other in _folders - {folder}:
        for name in names - _IN_USE:
            if (other / name).is_dir() or (other / f"{name}.py").is_file():
                alternatives.add(other)
                _forget(name, other)
    place = next((i for i, entry in enumerate(entries) if entry in alternatives), len(entries))
    if folder not in entries[:place]:
        sys.path[place:] = [str(folder), *(e for e in sys.path[place:] if e != str(folder))]
    importlib.invalidate_caches()


def _forget(name: str, folder: Path) -> None:
    """Unload this folder's module or package. A problem that has imported it keeps it."""
    module = sys.modules.get(name)
    places = getattr(module, "__path__", None) or [getattr(module, "__file__", None)]
    if any(place and Path(place).parent.resolve() == folder for place in places):
        for loaded in [key for key in sys.modules if key.partition(".")[0] == name]:
            del sys.modules[loaded]
