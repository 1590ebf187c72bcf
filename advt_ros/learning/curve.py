"""A training's learning curve, as a picture."""

from pathlib import Path

import numpy as np

from ..extras import require
from ..value.guide import Guide


def draw_curve(guide: Guide, path: Path) -> None:
    figure = require("matplotlib.figure", extra="plot").Figure((6, 3.6), layout="constrained")
    axes, record = figure.subplots(), guide.record
    seconds, _, returns, errors = np.array(record.curve).T
    axes.plot(seconds / 60, returns, label="in training")
    axes.fill_between(seconds / 60, returns - errors, returns + errors, alpha=0.2)
    axes.axhline(np.mean(record.unguided), color="grey", linestyle="--", label="planner, no guide")
    if record.guided:
        axes.plot(seconds[-1] / 60, np.mean(record.guided), "o", label="planner with the guide")
    axes.set(xlabel="minutes of training", ylabel="discounted return")
    axes.set_title(guide.problem, parse_math=False)
    axes.legend()
    figure.savefig(path, dpi=120)
