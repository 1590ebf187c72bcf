"""The panel with the problem's scene, and the planner's thoughts in it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.layouts import column
from bokeh.models import ColumnDataSource, DataRange1d
from bokeh.transform import linear_cmap

from ..drawing.flat import extent, frame_of, outline, raster, sides_of
from ..drawing.shapes import BELIEF, BRANCH, COLOURS, LAYERS, MOVING, Grid, Line, Shape
from ..drawing.view import Thoughts, places, shapes_of, thoughts_of
from ..jit.compiler import Floats
from ..model.problem import Problem
from ..planner.record import StepRecord
from .style import INK, chart, css

_TRIAL_STEPS = 10  # that show along which axes things move
_TRAJECTORY = 100


class Scene:
    def __init__(self, problem: Problem, set_goal: Callable[[float, float], None] | None) -> None:
        self._problem = problem
        self._sides = [_Side(axis) for axis in sides_of(_some_moves(problem))]
        self.layout = column(
            [s.plot for s in self._sides], name="scene", sizing_mode="stretch_both"
        )
        self._frame: Floats = np.empty((0, 3))
        self._grids: Sequence[Grid] = ()
        if set_goal and self._sides[0].plot.name == "above":
            self._sides[0].plot.on_event(Tap, lambda event: set_goal(event.x, event.y))

    def show(self, record: StepRecord, episode: list[StepRecord], ground: Sequence[Grid]) -> None:
        problem, root = self._problem, record.root
        state = record.particles[0] if record.state is None else record.state
        shapes = [*shapes_of(problem, state), *record.extras]
        grids = ground or [shape for shape in shapes if isinstance(shape, Grid)]
        hidden = MOVING if record.state is None else ()
        shapes = [s for s in shapes if not isinstance(s, Grid) and s.role not in hidden]
        candidates, branch = (root.candidates(), root.branch.tolist()) if root else ([], [])
        thoughts = thoughts_of(problem, record.particles, candidates, branch)
        past = [m.state for m in episode if m.state is not None and m.step <= record.step]
        trajectory = np.array([places(problem, each) for each in past[-_TRAJECTORY:]])

        if [id(grid.table) for grid in grids] != [id(grid.table) for grid in self._grids]:
            self._grids, self._frame = grids, np.empty((0, 3))
            self._sides[0].show_grids(grids)
        self._fit(shapes, np.vstack([thoughts.particles, trajectory.reshape(-1, 3)]))
        for side in self._sides:
            side.show(sorted(shapes, key=lambda s: LAYERS[s.role]), thoughts, trajectory)

    def _fit(self, shapes: list[Shape], points: Floats) -> None:
        """The picture only ever grows, so that it holds still."""
        wanted = np.vstack([*map(extent, self._grids)] or [frame_of(shapes, points)])
        if len(self._frame):
            slack = 0.02 * np.ptp(self._frame, axis=0)
            if (wanted >= self._frame[0] - slack).all() and (
                wanted <= self._frame[1] + slack
            ).all():
                return
        corners = np.vstack([self._frame, wanted])
        self._frame = np.array([corners.min(axis=0), corners.max(axis=0)])
        for side in self._sides:
            side.fit(self._frame)


class _Side:
    """The scene from above, where `axis` is 1, or from the side."""

    def __init__(self, axis: int) -> None:
        self._axis = axis
        ranges = {name: DataRange1d(range_padding=0.04) for name in ("x_range", "y_range")}
        self.plot = plot = chart(
            match_aspect=True,
            tools="pan,wheel_zoom,reset",
            active_scroll="wheel_zoom",
            toolbar_location="right",
            x_axis_label="x",
            y_axis_label="xyz"[axis],
            name="above" if axis == 1 else "side",
            **ranges,
        )
        self._sources: dict[str, Any] = {}
        plot.image_rgba(**self._columns("grids", "image", "x", "y", "dw", "dh"))
        plot.patches(**self._columns("bodies", "xs", "ys", "color", "alpha"), line_width=2)
        plot.multi_line(**self._columns("lines", "xs", "ys", "color"), line_width=3)
        plot.multi_line(**self._columns("trajectory", "xs", "ys"), color=INK, line_width=1.2)
        plot.scatter(**self._columns("particles", "x", "y"), color=css(BELIEF), alpha=0.4, size=4)
        ranks = linear_cmap("size", "Viridis256", 4, 8)
        plot.scatter(**self._columns("ends", "x", "y", "size"), color=ranks, marker="diamond")
        plot.multi_line(**self._columns("branch", "xs", "ys"), color=css(BRANCH), line_width=3)
        frame = plot.scatter(**self._columns("frame", "x", "y"), alpha=0)
        plot.x_range.renderers = plot.y_range.renderers = [frame]

    def fit(self, frame: Floats) -> None:
        self._sources["frame"].data = self._spots(frame)

    def show_grids(self, grids: Sequence[Grid]) -> None:
        rasters = [raster(grid) for grid in grids]
        boxes = np.reshape([box for _, box in rasters], (-1, 4)).T
        images = [image.view(np.uint32)[..., 0] for image, _ in rasters]
        self._sources["grids"].data = dict(zip(("x", "y", "dw", "dh"), boxes, strict=True)) | {
            "image": images
        }

    def show(self, shapes: list[Shape], thoughts: Thoughts, trajectory: Floats) -> None:
        sources, axes = self._sources, [0, self._axis]
        for name, are_lines in ("bodies", False), ("lines", True):
            some = [shape for shape in shapes if isinstance(shape, Line) == are_lines]
            sources[name].data = _paths([outline(shape, self._axis) for shape in some]) | {
                "color": [css(COLOURS[shape.role]) for shape in some],
                "alpha": [0.4 if shape.role == "area" else 0.9 for shape in some],
            }
        for name, steps in ("trajectory", trajectory), ("branch", thoughts.branch):
            sources[name].data = _paths(list(steps.swapaxes(0, 1)[..., axes]) if len(steps) else [])
        sources["particles"].data = self._spots(thoughts.particles)
        ranks = np.argsort(np.argsort(thoughts.values)) / max(len(thoughts.values) - 1, 1)
        sources["ends"].data = self._spots(thoughts.candidates) | {"size": 4 + 4 * ranks}

    def _columns(self, name: str, *columns: str) -> dict[str, Any]:
        source = ColumnDataSource({each: [] for each in columns}, name=f"{name} {self._axis}")
        self._sources[name] = source
        return {"source": source} | {each: each for each in columns}

    def _spots(self, points: Floats) -> dict[str, Any]:
        return {"x": points[:, 0].copy(), "y": points[:, self._axis].copy()}


def _paths(paths: list[Floats]) -> dict[str, Any]:
    return {"xs": [p[:, 0].tolist() for p in paths], "ys": [p[:, 1].tolist() for p in paths]}


def _some_moves(problem: Problem) -> Floats:
    rng = np.random.default_rng(0)
    state, found = problem.initial_state(rng), []
    for _ in range(_TRIAL_STEPS):
        found.append(places(problem, state))
        state, _, _, is_over = problem.step(state, problem.action_space.sample(rng), rng)
        state = problem.initial_state(rng) if is_over else state
    return np.vstack(found)
