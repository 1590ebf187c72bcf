"""A guide on disk: a NumPy archive of plain arrays, one of which is JSON text. None is a pickle."""

import hashlib
import json
import math
import os
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..jit.lanes import WIDTH
from ..model.problem import Problem
from .features import Layout, make_features
from .fingerprint import check_axes
from .guide import Guide, Record
from .network import BLOCK, Network, make_network
from .policy_head import make_bins
from .randomisation import make_randomisation, size_of

FORMAT = 2  # Format 1 lacks `reach`, `pairs` and `observed`.
LARGEST_MB = 64
_KIND = "advt_ros guide"
_LAYERS = {"first": "first", "middle": "middle", "value": "value", "advice": "policy"}
_TYPES = {"about": "|u1", "ranges": "<f8", "reach": "<f8"} | dict.fromkeys(_LAYERS, "<f4")
_MOST_PARTICLES = 256
_LARGEST_ABOUT_MB = 2  # Parsed JSON can take thirty times the memory of its text.
_METHODS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED
_MOST_ENTRIES, _ENTRY_MARK = 100, b"PK\x01\x02"


def write_guide(guide: Guide, path: Path) -> None:
    """The file is whole at every moment."""
    particles, ranges, reach, pairs, observed = guide.layout
    about = {"kind": _KIND, "format": 1 if reach is None else FORMAT, "unit": guide.network.unit}
    about |= {k: v for k, v in vars(guide).items() if k not in ("network", "layout")}
    about["variation"] = about.pop("randomisation")
    about |= {"particles": particles, "pairs": pairs, "observed": observed}
    text = json.dumps(about | {"record": asdict(guide.record)}, indent=1).encode()
    arrays: dict[str, Any] = {name: getattr(guide.network, key) for name, key in _LAYERS.items()}
    arrays |= {} if reach is None else {"reach": reach}
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            np.savez(file, about=np.frombuffer(text, np.uint8), ranges=ranges, **arrays)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def digest_of(path: str) -> str:
    return hashlib.sha256(_checked(path).read_bytes()).hexdigest()[:16]


def read_guide(path: str, problem: Problem) -> Guide:
    """The guide in this file, which must have the problem's axes, or a ValueError."""
    file = _checked(path)
    try:
        # Opening an archive makes an object of each entry in its directory.
        _require(file.read_bytes().count(_ENTRY_MARK) <= _MOST_ENTRIES, "it has too many entries")
        with zipfile.ZipFile(file) as archive:
            about = json.loads(_read_array(archive, "about").tobytes())
            _require(about["kind"] == _KIND, "it is of another kind")
            version, axes = about["format"], {k: list(v) for k, v in about["axes"].items()}
            names = _TYPES.keys() - {"about", "reach" * (version == 1)}
            arrays = {
                name: _read_array(archive, name) for name in sorted(names) if version in (1, FORMAT)
            }
            varied = [*about.get("variation", ())]
    except Exception as error:  # The readers of archives and headers raise a dozen kinds.
        raise _refusal(path, error) from None
    if version not in (1, FORMAT):
        raise ValueError(
            f"The guide {path} has format {version!r}, but this release reads 1 to {FORMAT}."
        )
    check_axes(axes, problem, path)
    if gone := [name for name in map(str, varied) if name not in problem.options]:
        raise ValueError(f"The guide {path} varies {gone[0]}, which {problem.name} lacks.")
    try:
        return _assemble(about, arrays, problem)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        raise _refusal(path, error) from None


def _checked(path: str) -> Path:
    file = Path(os.path.expanduser(path))
    if not os.path.isfile(file):
        raise ValueError(f"There is no guide file {path}.")
    if (size := file.stat().st_size / 2**20) > LARGEST_MB:
        raise ValueError(f"{path} has {size:.0f} MiB, and a guide has at most {LARGEST_MB} MiB.")
    return file


def _refusal(path: str, error: Exception) -> ValueError:
    cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
    if isinstance(error, zipfile.BadZipFile) and "not a zip" in cause:
        cause = "it is cut short, or no NumPy archive"
    return ValueError(f"{path} is not a whole guide from `advt train`: {cause}.")


def _read_array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    """By hand, since `np.load` would allocate whatever a header claims."""
    _require(f"{name}.npy" in archive.namelist(), f"it has no array {name!r}")
    # Other methods unpack all at once, whatever size the entry declares.
    is_bounded = archive.getinfo(f"{name}.npy").compress_type in _METHODS
    _require(is_bounded, f"its array {name!r} is not compressed as NumPy does it")
    unpacked = sum(entry.file_size for entry in archive.infolist())
    _require(unpacked <= LARGEST_MB * 2**20, f"it unpacks to over {LARGEST_MB} MiB")
    most = _LARGEST_ABOUT_MB if name == "about" else LARGEST_MB
    npy: Any = np.lib.format
    with archive.open(f"{name}.npy") as entry:
        _require(npy.read_magic(entry) == (1, 0), f"its array {name!r} has an odd header")
        shape, is_transposed, dtype = npy.read_array_header_1_0(entry)
        size = math.prod(shape) * dtype.itemsize
        _require(dtype.str == _TYPES[name], f"its array {name!r} holds {dtype}")
        _require(0 <= size <= most * 2**20, f"its array {name!r} unpacks to over {most} MiB")
        array = np.frombuffer(entry.read(size), dtype)
    _require(np.isfinite(array).all(), f"its array {name!r} is not finite")
    return array.reshape(shape, order="F" if is_transposed else "C")


def _assemble(about: Any, arrays: dict[str, NDArray[Any]], problem: Problem) -> Guide:
    """Compiled code checks no index, so every size is checked here."""
    ranges, reach, particles = arrays["ranges"], arrays.get("reach"), about["particles"]
    _require(particles in range(WIDTH, _MOST_PARTICLES + 1, WIDTH), "its particles are miscounted")
    for each in ranges, ranges if reach is None else reach:
        is_ordered = each.shape == (2, len(problem.state_space)) and np.all(each[0] < each[1])
        _require(is_ordered, "its ranges do not fit its axes")
    ends = {
        name: [end if isinstance(problem.options[name].default, tuple) else end[0] for end in pair]
        for name, pair in about["variation"].items()
    }
    randomisation = make_randomisation(
        problem, {name: (low, high) for name, (low, high) in ends.items()}
    )
    pairs = tuple((int(a), int(b)) for a, b in about.get("pairs", ()))
    observed, axes = tuple(map(int, about.get("observed", ()))), len(problem.state_space)
    fits = len(pairs) <= axes and {*observed}.union(*pairs) <= {*range(axes)}
    _require(fits, "its pairs or observed axes do not fit its axes")
    layout = Layout(int(particles), ranges, reach, pairs, observed)
    features = make_features(problem.state_space, layout, size_of(randomisation))
    record = about["record"]
    episodes = len(record["unguided"])
    _require(len(record["guided"]) in (0, episodes), "its record has gaps")
    return Guide(
        network=_network(arrays, features.size, problem, _number(about["unit"])),
        layout=layout,
        problem=str(about["problem"]),
        axes=about["axes"],
        fingerprint={name: str(text) for name, text in about["fingerprint"].items()},
        randomisation=randomisation,
        derived=[*map(str, about["derived"])],
        record=Record(
            unguided=[*map(_number, record["unguided"])],
            guided=[*map(_number, record["guided"])],
            curve=[[*map(_number, (a, b, c, d))] for a, b, c, d in record["curve"]],
            practice_return=_number(record["practice_return"]),
            surplus=_number(record["surplus"]),
            conditions=str(record.get("conditions", "")),
        ),
    )


def _network(
    arrays: dict[str, NDArray[Any]], inputs: int, problem: Problem, unit: float
) -> Network:
    middle, rows, width = arrays["middle"].shape
    fits = middle > 0 and width > 0 and width % BLOCK == 0 and rows == width + 1 and unit > 0
    _require(fits, "its network is misshapen")
    outputs = int(make_bins(problem.action_space)["bins"].sum())
    network = make_network(inputs, width, middle + 1, outputs, unit)
    for name, key in _LAYERS.items():
        layer = getattr(network, key)
        _require(arrays[name].shape == layer.shape, f"its array {name!r} does not fit its axes")
        layer[:] = arrays[name]
    return network


def _number(value: Any) -> float:
    _require(math.isfinite(value), "it holds a number that is not finite")
    return float(value)


def _require(condition: Any, cause: str) -> None:
    if not condition:
        raise ValueError(cause)
