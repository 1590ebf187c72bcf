"""Write the tables of parameters in docs/: scripts/in-env python scripts/reference.py"""

import re
from collections.abc import Mapping
from pathlib import Path

from advt_ros.navigation import PARAMETERS
from advt_ros.settings import nodes as options
from advt_ros.settings.options import Option
from advt_ros.settings.schema import OPTIONS

PAGE = Path(__file__).parents[1] / "docs" / "parameters.md"
NAVIGATION = PAGE.with_name("navigation.md")


def table(entries: Mapping[str, Option]) -> str:
    rows = ["| Name | Default | Values | Meaning |", "|---|---|---|---|"]
    for name, option in entries.items():
        is_flag = isinstance(option.default, bool)
        default = str(option.default).lower() if is_flag else option.default
        shown = "" if default == "" else f"`{default}`"
        meaning = option.description.replace(" * ", " \\* ")
        values = re.sub(r"^(a finite number|one of) (from |of )?", "", option.expectation)
        rows.append(f"| `{name}` | {shown} | {values} | {meaning} |")
    return "\n".join(rows)


def page() -> str:
    simulator = options.SIMULATOR_FIXED | options.BASE_FIXED | {"period": options.PERIOD}
    planner = OPTIONS | options.PLANNER_FIXED | options.PLANNER_TIMING
    shared = [name for name, option in simulator.items() if option == planner.get(name)]
    own = {name: option for name, option in simulator.items() if name not in shared}
    return f"""# Parameters

<!-- Written by scripts/reference.py from advt_ros/settings/. -->

Each is a ROS parameter, a key in a parameter file and a launch argument (`name:=value`). `50` is as
good as `50.0`. A bad value or a misspelt name is refused with a sentence that names it.

## Planner settings

These are also the keywords of `Planner` and the names for `advt --set`. They can change while the
node runs; a change keeps the belief and drops the tree. A benchmark's preset in `config/` replaces
the defaults below, and any other problem [starts from settings](own-problem.md#starting-settings)
that need no tuning. Where a range begins at -1, that value leaves the setting to the planner.
Choosing `pomcpow` or `vomcpow` at the start means `backup: monte_carlo` and `reuse_tree: false`,
unless those are given.

{table(OPTIONS)}

## Planner node

Changeable at any time. In real time, `seconds` defaults to 80 % of the period if that is less.

{table(options.PLANNER_LIVE)}
| `safe_action` | | an action within bounds | {options.SAFE_ACTION} |
| `model.NAME` | | | A parameter of the problem, such as `model.goal`. |

Changeable while the node is not active:

{table(options.PLANNER_TIMING)}

Fixed once the node is up:

{table(options.PLANNER_FIXED)}

## Inputs and outputs

The keys under `inputs.NAME`, `outputs.NAME`, `events.NAME` and `reports.NAME`, beside the tables
`fields`, `scale`, `offset` and `constants` that [Connecting a robot](robot.md#sensors-and-commands)
describes. They are fixed once the node is up.

{table(options.ADAPTER_KEYS)}

## Simulator node

`model.NAME` can change while it runs, and sets the true world. The others are fixed.
It has {", ".join(f"`{name}`" for name in shared)} as above, and these:

{table(own)}

## Viewer node

The launch files start it when `view` is given, with the planner's other parameters.

{table(options.VIEWER_FIXED)}
"""


def navigation_page() -> str:
    old = NAVIGATION.read_text(encoding="utf-8")
    return re.sub(r"(?<=<!-- navigation parameters -->\n)(\|.*\n)*", table(PARAMETERS) + "\n", old)


if __name__ == "__main__":
    NAVIGATION.write_text(navigation_page(), encoding="utf-8")
    PAGE.write_text(page(), encoding="utf-8")
