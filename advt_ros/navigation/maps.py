"""Occupancy maps, and the map_server format: a YAML file beside an image."""

import difflib
import logging
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..extras import require
from ..settings.options import Option
from ..settings.yaml_files import load_yaml

logger = logging.getLogger("advt_ros.navigation")

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
WALL = OCCUPIED // 2  # the least occupancy that counts as one
MAX_CELLS = 8000 * 8000
_SAVED_UNKNOWN = 205

_REQUIRED = {
    "image": Option(""),
    "resolution": Option(0.0, low=1e-3, high=10),
    "origin": Option((0.0, 0.0, 0.0)),
}
_OPTIONAL = {
    "mode": Option("trinary", choices=("trinary", "scale", "raw")),
    "negate": Option(0, low=0, high=1),
    "occupied_thresh": Option(0.65, low=0, high=1),
    "free_thresh": Option(0.25, low=0, high=1),
}


class Map(NamedTuple):
    cells: NDArray[np.int8]  # [row, column] from the origin on: FREE to OCCUPIED, or UNKNOWN
    resolution: float
    origin: tuple[float, ...]  # x, y and yaw of the corner of cell [0, 0]


def check_layout(width: int, height: int, resolution: float, origin: tuple[float, ...]) -> None:
    if not 0 < width * height <= MAX_CELLS:
        raise ValueError(
            f"The map has {width} x {height} cells. It must have from 1 to {MAX_CELLS:,}."
        )
    _REQUIRED["resolution"].parse("The map's resolution", resolution)
    _REQUIRED["origin"].parse("The map's origin", origin)


def read_map(path: str | Path) -> Map:
    """A broken map raises a ValueError that names the file and the cause."""
    path = Path(path).expanduser()
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise ValueError(f"{path} is an image. Give the map's YAML file.")
    given = load_yaml(path, "map")
    try:
        keys = _parse(given)
        shade, is_opaque = _read_image(path.parent / Path(keys["image"]).expanduser(), keys)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    _warn_of_strangers(path, given)
    values = _occupancy(keys)
    if keys["mode"] == "trinary" and values[_SAVED_UNKNOWN] == FREE and _SAVED_UNKNOWN in shade:
        logger.warning(
            f"{path}: with free_thresh at {keys['free_thresh']:g}, the grey that map_saver writes "
            "for unknown space counts as free. Set free_thresh to 0.196 to keep the robot out."
        )
    cells = values[shade]
    if keys["mode"] != "raw":
        cells[~is_opaque] = UNKNOWN
    return Map(np.ascontiguousarray(cells[::-1]), keys["resolution"], keys["origin"])


def _parse(given: Any) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise ValueError(f"A map file needs the keys {', '.join(_REQUIRED)}.")
    if missing := [key for key in _REQUIRED if key not in given]:
        raise ValueError(f"It lacks `{missing[0]}:`.")
    if isinstance(given.get("negate"), bool):
        given["negate"] = int(given["negate"])
    if isinstance(given.get("mode"), str):
        given["mode"] = given["mode"].lower()
    options = _REQUIRED | _OPTIONAL
    keys = {
        key: option.parse(key, given.get(key, option.default)) for key, option in options.items()
    }
    if keys["free_thresh"] > keys["occupied_thresh"]:
        raise ValueError("free_thresh must not be above occupied_thresh.")
    return keys


def _warn_of_strangers(path: Path, given: dict[Any, Any]) -> None:
    known = [*_REQUIRED, *_OPTIONAL]
    for key in (key for key in given if key not in known):
        nearest = difflib.get_close_matches(str(key).lower(), known, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        logger.warning(f"{path}: a map has no key {key!r}, so it has no effect.{hint}")


def _read_image(path: Path, keys: dict[str, Any]) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """Each pixel's shade, and whether it is opaque."""
    pillow = require("PIL.Image", extra="maps")
    try:
        with (
            warnings.catch_warnings(),
            path.open("rb") as file,
        ):
            warnings.simplefilter("ignore", pillow.DecompressionBombWarning)
            image = pillow.open(file, formats=["PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF"])
            check_layout(image.width, image.height, keys["resolution"], keys["origin"])
            try:
                image.load()
            except (OSError, ValueError, SyntaxError, EOFError) as error:
                raise ValueError(f"The image {path} is cut short or damaged: {error}.") from None
    except pillow.DecompressionBombError:
        raise ValueError(f"The image {path} has more than {MAX_CELLS:,} cells.") from None
    except pillow.UnidentifiedImageError:
        raise ValueError(f"{path} is no PGM, PNG or BMP image.") from None
    except OSError as error:
        raise ValueError(f"Cannot read the image {path}: {error.strerror or error}.") from None

    if image.mode.startswith("I"):  # 16 bits of grey
        grey = np.asarray(image).astype(np.uint32)
        return (grey // 257).astype(np.uint8), grey != image.info.get("transparency")
    pixels = np.asarray(image.convert("RGBA"))
    # map_server takes the Rec. 601 luma, in GraphicsMagick's 16 bits.
    shares = enumerate((299, 587, 114))
    luma = sum(pixels[..., i].astype(np.uint32) * (257 * share) for i, share in shares)
    return ((np.asarray(luma) + 500) // 257_000).astype(np.uint8), pixels[..., 3] == 255


def _occupancy(keys: dict[str, Any]) -> NDArray[np.int8]:
    """The cell's value for each shade. In single precision, as in map_server."""
    shades = np.arange(256, dtype=np.float32)
    if keys["mode"] == "raw":
        return np.where(shades <= OCCUPIED, shades, UNKNOWN).astype(np.int8)
    brightness = shades / np.float32(255)
    darkness = brightness if keys["negate"] else 1 - brightness
    low, high = np.float32(keys["free_thresh"]), np.float32(keys["occupied_thresh"])
    width = np.float32(keys["occupied_thresh"] - keys["free_thresh"] or 1)
    scaled = np.floor((darkness - low) / width * np.float32(OCCUPIED) + 0.5)
    between = scaled if keys["mode"] == "scale" else UNKNOWN
    return np.select([darkness <= low, darkness >= high], [FREE, OCCUPIED], between).astype(np.int8)
