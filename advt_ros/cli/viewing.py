"""The live view's arguments, for the commands that have one."""

import argparse
import sys
from typing import Any

from ..extras import require
from ..problems import load_problem
from ..settings.nodes import VIEWER_FIXED


def add_view_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--view", type=int, metavar="PORT", help="show it in a browser")
    address = VIEWER_FIXED["view_address"].default
    parser.add_argument("--view-address", default=address, metavar="IP", help="(%(default)s)")


def open_view(arguments: argparse.Namespace, problem: str, model: dict[str, Any]) -> Any:
    """None if it is not asked for, or its port is taken: the command runs all the same."""
    if not arguments.view:
        return None
    port = VIEWER_FIXED["view"].parse("--view", arguments.view)
    viz = require("advt_ros.viz.watcher", extra="view")
    try:
        server = viz.Server(port, arguments.view_address)
    except ValueError as error:
        print(f"advt: warning: {error}", file=sys.stderr)
        return None
    # The server's thread plays branches out on a problem of its own.
    watcher = viz.Watcher(server, load_problem(problem, **model))
    print(f"See what the planner thinks at {server.url}", flush=True)
    return watcher
