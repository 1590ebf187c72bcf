"""ROS 2 parameter files, read and written without ROS."""

import codecs
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

PLANNER, SIMULATOR = "advt_planner", "advt_simulator"
MODEL_PREFIX = "model."  # before a parameter of the problem, as in `model.goal`

_MARKER = "ros__parameters"
_MAX_BYTES = 1_000_000


class _Loader(yaml.SafeLoader):
    """Safe YAML that, like ROS, has no aliases, and that refuses a repeated key."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.YAMLError("ROS 2 does not read aliases")
        return super().compose_node(parent, index)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.YAMLError(f"line {key.start_mark.line + 1} repeats {key.value!r}")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_parameters(path: str | Path, node: str, namespace: str | None = None) -> dict[str, Any]:
    """The file's parameters for one node, nested keys joined with dots; later sections win.

    Without a namespace, the node's sections count whatever namespace they name.
    """
    sections = list(_sections(load_yaml(Path(path), "parameter"), "", path))
    parameters: dict[str, Any] = {}
    for pattern, section in sections:
        if _matches(pattern, node, namespace):
            parameters |= dict(_flatten(section, ""))
    if not any(_matches(p, n, namespace) for p, _ in sections for n in (PLANNER, SIMULATOR, node)):
        found = ", ".join(pattern for pattern, _ in sections)
        wanted = node if namespace is None else _full_name(node, namespace)
        raise ValueError(f"{path} has no section for {wanted} or /**, only for: {found}.")
    return parameters


def format_parameters(node: str, parameters: Mapping[str, Any]) -> str:
    """The text of a file that gives these parameters to the node, in any namespace."""
    lines = (f"    {_key(name)}: {_format(value)}\n" for name, value in parameters.items())
    return f"/**/{node}:\n  {_MARKER}:\n{''.join(lines)}"


def _key(name: str) -> str:
    is_plain = re.fullmatch(r"[a-z][\w.]+", name) and yaml.safe_load(name) == name
    return name if is_plain else _format(name)


def _format(value: Any) -> str:
    if isinstance(value, list | tuple):
        # ROS refuses a list that mixes 1 and 2.5, and knows no nesting.
        entries = [float(entry) if type(entry) is int else entry for entry in value]
        return f"[{', '.join(map(_format, entries))}]"
    if isinstance(value, bool | int | float):
        return yaml.safe_dump(value).splitlines()[0]
    # Always quoted, since ROS would read `y` as true and `1e3` as a number.
    text = yaml.safe_dump(str(value), default_style='"', allow_unicode=True, width=_MAX_BYTES)
    return text.strip()


def parse_assignment(text: str, separator: str = "=") -> tuple[str, Any]:
    """Split `name=value`, and read the value as YAML."""
    name, found, value = text.partition(separator)
    if not name or not found:
        raise ValueError(f"Expected name{separator}value, not {text!r}.")
    try:
        return name, yaml.load(value, _Loader)
    except yaml.YAMLError:
        return name, value


def split_model(parameters: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The problem's parameters, without their prefix, and all others."""
    is_model = {name: name.startswith(MODEL_PREFIX) for name in parameters}
    model = {k.removeprefix(MODEL_PREFIX): v for k, v in parameters.items() if is_model[k]}
    return model, {k: v for k, v in parameters.items() if not is_model[k]}


def load_yaml(path: Path, kind: str) -> Any:
    """A small YAML file, however an editor has saved it. `kind` names it in errors."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
        if len(data) > _MAX_BYTES:
            raise ValueError(f"{path} is over 1 MB, too large for a {kind} file.")
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return yaml.load(data.decode("utf-16" if is_wide else "utf-8-sig"), _Loader)
    except OSError as error:
        raise ValueError(f"Cannot read the {kind} file {path}: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}, is not UTF-8. Save the file as UTF-8.") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None


def _sections(tree: Any, pattern: str, path: str | Path) -> Iterator[tuple[str, Mapping[str, Any]]]:
    if not isinstance(tree, dict) or not tree:
        where = f"under {pattern}" if pattern else "under a node's name or /**"
        raise ValueError(f"{path} is no ROS 2 parameter file: it lacks `{_MARKER}:` {where}.")
    for key, branch in tree.items():
        if key != _MARKER:
            yield from _sections(branch, f"{pattern}/{str(key).strip('/')}", path)
        elif pattern and isinstance(branch or {}, dict):
            yield pattern, branch or {}
        else:
            raise ValueError(f"{path}: `{_MARKER}:` needs a node's name above it, and keys below.")


def _full_name(node: str, namespace: str) -> str:
    return "/" + f"{namespace.strip('/')}/{node}".strip("/")


def _matches(pattern: str, node: str, namespace: str | None) -> bool:
    parts = pattern.split("/")[1:]
    if namespace is None:
        return parts[-1] in (node, "*", "**")
    wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
    expression = "".join(wildcards.get(part, "/" + re.escape(part)) for part in parts)
    return re.fullmatch(expression, _full_name(node, namespace)) is not None


def _flatten(section: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
