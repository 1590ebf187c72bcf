"""The `advt` command: the same planner as in the node, without ROS."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence

from ..extras import numba_trouble


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Idle ones spin, beside the search.
    if trouble := numba_trouble():
        print(f"advt: {trouble}", file=sys.stderr)
        return 1
    from ..jit import progress
    from ..model.problem import ModelError
    from . import bench, check, evaluate, fit, prepare, replay, run, train, tune

    parser = argparse.ArgumentParser(prog="advt", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in run, evaluate, prepare, train, tune, fit, replay, bench, check:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    arguments = parser.parse_args(argv)
    logging.basicConfig(format="advt: warning: %(message)s")
    try:
        with progress.told_to(_say_to_a_terminal):
            return int(arguments.execute(arguments) or 0)
    except (ValueError, ModelError, OSError) as error:
        print(f"advt: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("advt: There is not enough memory. Lower memory_mb or particles.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nadvt: interrupted.", file=sys.stderr)
        return 130


def _say_to_a_terminal(text: str) -> None:
    if sys.stderr.isatty():
        print(f"advt: {text}", file=sys.stderr)
