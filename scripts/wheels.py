"""The steps of scripts/in-env that need Python: `check FLAVOUR`, `pin-numpy` and `repair`."""

import importlib.metadata
import importlib.util
import platform
import re
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path


def check(flavour: str) -> None:
    if not importlib.util.find_spec("ensurepip"):
        sys.exit("Python's venv is missing. Install it with: sudo apt-get install python3-venv")
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        sys.exit(
            "Python's headers are missing. Install them with: sudo apt-get install python3-dev"
        )
    newest = 12 if flavour == "jazzy" else 13  # NumPy 1.26 ends with Python 3.12.
    machine = f"{platform.machine()} {platform.system()}"
    is_served = machine == "x86_64 Linux" and (3, 10) <= sys.version_info[:2] <= (3, newest)
    if flavour != "sourced" and not is_served:
        sys.exit(
            f"The ROS 2 wheels need x86_64 Linux and Python 3.10 to 3.{newest}, but this is "
            f"{machine} with Python {platform.python_version()}. Install ROS 2 and source it."
        )


def pin_numpy() -> None:
    with suppress(importlib.metadata.PackageNotFoundError):
        print(f"numpy=={importlib.metadata.version('numpy')}")


def repair() -> None:
    """The wheels' CMake files name the Python and NumPy headers of the machine that built them."""
    import numpy

    for path in Path(sys.prefix).glob("share/*/cmake/export_*__rosidl_generator_pyExport.cmake"):
        text = re.sub(
            r'/[^";]*/numpy/_?core/include', lambda _: numpy.get_include(), path.read_text()
        )
        text = re.sub(
            r'/[^";]*/include/python3\.\d+', lambda _: sysconfig.get_path("include"), text
        )
        path.write_text(text)


if __name__ == "__main__":
    globals()[sys.argv[1].replace("-", "_")](*sys.argv[2:])
