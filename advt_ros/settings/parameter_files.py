"""ROS 2 parameter files, read and written without ROS."""

import difflib
import logging
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from .yaml_files import MAX_BYTES, load_yaml, parse_yaml

logger = logging.getLogger("advt_ros.settings")

PLANNER, SIMULATOR, VIEWER = "advt_planner", "advt_simulator", "advt_viewer"
MODEL_PREFIX = "model."  # before a parameter of the problem, as in `model.goal`

_MARKER = "ros__parameters"
_NAV2_NODES = ("amcl", "bt_navigator", "controller_server")  # A bring-up file hands theirs down.


def read_parameters(path: str | Path, node: str, namespace: str | None = None) -> dict[str, Any]:
    """The file's parameters for one node, nested keys joined with dots; later sections win.

    Without a namespace, the node's sections count whatever namespace they name, if it is one.
    """
    tree = load_yaml(Path(path), "parameter", lambda root: _empty_others(root, "", node, namespace))
    sections = list(_sections(tree, "", path))
    parameters: dict[str, Any] = {}
    for pattern, section in sections:
        if _matches(pattern, node, namespace):
            parameters |= dict(_flatten(section, ""))
    if not any(_matches(p, n, namespace) for p, _ in sections for n in (PLANNER, SIMULATOR, node)):
        found = ", ".join(pattern for pattern, _ in sections)
        wanted = node if namespace is None else _full_name(node, namespace)
        text = f"{path} has no section for {wanted} or /**, only for: {found}."
        if not any(pattern.rpartition("/")[2] in _NAV2_NODES for pattern, _ in sections):
            raise ValueError(text)
        logger.warning(f"{text} It is Nav2's, and has no effect here.")
    _check_sections([pattern for pattern, _ in sections], node, namespace, path)
    return parameters


def _empty_others(tree: yaml.Node, pattern: str, node: str, namespace: str | None) -> None:
    """What stands in another node's section is that node's concern, such as a repeated key."""
    if not isinstance(tree, yaml.MappingNode):
        return
    for key, branch in tree.value:
        if key.value != _MARKER:
            _empty_others(branch, f"{pattern}/{str(key.value).strip('/')}", node, namespace)
        elif pattern and not _matches(pattern, node, namespace):
            branch.value = branch.value[:0]


def _check_sections(patterns: list[str], node: str, namespace: str | None, path: Any) -> None:
    """Speak up about a section that looks meant for the node, and is not simply its own."""
    named = [pattern for pattern in patterns if pattern.endswith(f"/{node}")]
    if namespace is None and len(robots := {p for p in named if "*" not in p}) > 1:
        raise ValueError(
            f"{path} has sections for {' and '.join(sorted(robots))}. Choose one with --namespace."
        )
    is_served = any(_matches(pattern, node, namespace) for pattern in named)
    for pattern in patterns:
        last = pattern.rpartition("/")[2]
        is_alike = difflib.get_close_matches(last.lower(), [node], cutoff=0.8)
        if is_alike and not _matches(pattern, node, namespace) and not (is_served and last == node):
            wanted = node if namespace is None else _full_name(node, namespace)
            logger.warning(f"{path}: the section {pattern} has no effect on the node {wanted}.")


def format_parameters(node: str, parameters: Mapping[str, Any]) -> str:
    """The text of a file that gives these parameters to the node, in any namespace."""
    lines = (f"    {_key(name)}: {_format(value)}\n" for name, value in parameters.items())
    return f"/**/{node}:\n  {_MARKER}:\n{''.join(lines)}"


def _key(name: str) -> str:
    is_plain = re.fullmatch(r"[a-z][\w.]+", name) and yaml.safe_load(name) == name
    return name if is_plain else _format(name)


def _format(value: Any) -> str:
    # ROS knows no nested lists, so they travel as text, and it refuses one that mixes 1 and 2.5.
    if isinstance(value, list | tuple) and not any(isinstance(e, list | tuple) for e in value):
        entries = [float(entry) if type(entry) is int else entry for entry in value]
        return f"[{', '.join(map(_format, entries))}]"
    if isinstance(value, bool | int | float):
        return yaml.safe_dump(value).splitlines()[0]
    # Always quoted, since ROS would read `y` as true and `1e3` as a number.
    text = yaml.safe_dump(str(value), default_style='"', allow_unicode=True, width=MAX_BYTES)
    return text.strip()


def parse_assignment(text: str, separator: str = "=") -> tuple[str, Any]:
    """Split `name=value`, and read the value as YAML."""
    name, found, value = text.partition(separator)
    if not name or not found:
        raise ValueError(f"Expected name{separator}value, not {text!r}.")
    if name == "guide":  # A path is text, whatever it looks like.
        return name, value
    try:
        return name, parse_yaml(value)
    except yaml.YAMLError:
        return name, value


def split_model(parameters: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The problem's parameters, without their prefix, and all others."""
    is_model = {name: name.startswith(MODEL_PREFIX) for name in parameters}
    model = {k.removeprefix(MODEL_PREFIX): v for k, v in parameters.items() if is_model[k]}
    return model, {k: v for k, v in parameters.items() if not is_model[k]}


def _sections(tree: Any, pattern: str, path: str | Path) -> Iterator[tuple[str, Mapping[str, Any]]]:
    if not isinstance(tree, dict) or not tree:
        where = f"under {pattern}" if pattern else "under a node's name or /**"
        raise ValueError(f"{path} is no ROS 2 parameter file: it lacks `{_MARKER}:` {where}.")
    for key, branch in tree.items():
        if key != _MARKER and re.fullmatch(r"ros\W*_*param\w*", str(key), re.IGNORECASE):
            raise ValueError(f"{path}: `{key}:` must be `{_MARKER}:`, with two underscores.")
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
