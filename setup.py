"""pip installs the library, the presets and `advt` with this file. colcon uses CMakeLists.txt."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

HERE = Path(__file__).parent
manifest = ElementTree.parse(HERE / "package.xml")

setup(
    name="advt_ros",
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    long_description=(HERE / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=[
        *find_packages(include=["advt_ros*"]),
        "advt_ros.config",
        *(f"advt_ros.config.{path.name}" for path in (HERE / "config").iterdir() if path.is_dir()),
    ],
    package_dir={"advt_ros.config": "config"},
    package_data={"": ["py.typed", "*.csv", "*.yaml", "*.rviz", "*.png", "*.html"]},
    install_requires=["numba>=0.59", "numpy>=1.26", "pyyaml>=5.4"],
    extras_require={
        "bags": ["rosbags>=0.11", "mcap>=1.6"],
        "cluster": ["distributed>=2024.1"],
        "maps": ["pillow>=9"],
        "plot": ["matplotlib>=3.6"],
        "tune": ["optuna>=4"],
        "view": ["bokeh>=3.4,<4"],
    },
    entry_points={"console_scripts": ["advt = advt_ros.cli:main"]},
)
