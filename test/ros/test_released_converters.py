"""The converters that the first release offered are still there."""

import inspect
import pkgutil

import yaml
from toys import REPOSITORY


def test_converters_keep_their_paths():
    names = yaml.safe_load((REPOSITORY / "test/released/names.yaml").read_text())
    for name in names["converters"].split():
        assert inspect.isclass(pkgutil.resolve_name(f"advt_ros.ros.navigation:{name}"))
