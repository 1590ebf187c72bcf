"""An episode as an animated GIF: the scene with the belief, beside the root's actions."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..extras import require
from ..jit.compiler import Floats
from ..model.problem import Problem
from ..model.spaces import Continuous
from ..planner.decision import Candidate
from ..planner.record import StepRecord
from .cells import borders, cell_image, has_cells
from .flat import frame_of, outline, raster, sides_of
from .shapes import BELIEF, BRANCH, COLOURS, LAYERS, Ball, Box, Grid, Line, in_space
from .view import Thoughts, places, shapes_of, thoughts_of

_FRAME_MS, _LAST_FRAME_MS = 600, 2000
_LONGEST_MS, _MOST_FRAMES = 20_000, 80
_PIXELS = 220
_INK = (0.2, 0.22, 0.26)


@dataclass(frozen=True)
class _Frame:
    state: Floats
    caption: str
    thoughts: Thoughts | None
    candidates: Sequence[Candidate]
    chosen: Sequence[float]


class Animation:
    def __init__(self, problem: Problem, path: str | Path) -> None:
        """Whatever would stop `save` is raised here, before the episode is played."""
        self._problem, self._path = problem, Path(path)
        self._matplotlib = require("matplotlib", extra="plot")
        for module in "figure", "patches", "backends.backend_agg":
            require(f"matplotlib.{module}", extra="plot")
        shapes_of(problem, problem.initial_state(np.random.default_rng(0)))
        if not self._path.parent.is_dir() or self._path.is_dir():
            raise ValueError(f"Cannot write the animation to {path}: no such folder, or a folder.")
        self._frames: list[_Frame] = []

    def add(self, record: StepRecord) -> None:
        """One that has a true state and a search."""
        assert record.root and record.state is not None
        candidates, branch = record.root.candidates(), record.root.branch.tolist()
        thoughts = thoughts_of(self._problem, record.particles, candidates, branch)
        caption = f"step {len(self._frames)}" + f", {record.status}" * bool(record.status)
        self._frames.append(_Frame(record.state, caption, thoughts, candidates, branch[0]))

    def save(self, last_state: Floats, caption: str) -> None:
        last = self._frames[-1] if self._frames else _Frame(last_state, "", None, [], [])
        frames = [*self._frames, _Frame(last_state, caption, None, last.candidates, last.chosen)]
        bounds = self._bounds(frames)
        shown = range(0, len(self._frames), 1 + len(self._frames) // _MOST_FRAMES)
        images = [self._render(frames, index, bounds) for index in (*shown, len(self._frames))]
        durations = [min(_FRAME_MS, _LONGEST_MS // len(images))] * len(shown)
        images[0].save(
            self._path,
            format="GIF",
            save_all=True,
            append_images=images[1:],
            duration=[*durations, _LAST_FRAME_MS],
            loop=0,
        )

    def _bounds(self, frames: list[_Frame]) -> tuple[Floats, Floats, list[int]]:
        """The corners of what is shown, and the axes (y, z) that get a view against x."""
        shapes = [shape for frame in frames for shape in shapes_of(self._problem, frame.state)]
        moves = np.vstack([places(self._problem, frame.state) for frame in frames])
        particle_sets = [frame.thoughts.particles for frame in frames if frame.thoughts]
        low, high = frame_of(shapes, np.vstack([np.empty((0, 3)), *particle_sets]))
        return low, high, sides_of(moves)

    def _render(self, frames: list[_Frame], index: int, bounds: Any) -> Any:
        low, high, views = bounds
        frame, space = frames[index], self._problem.action_space
        has_panel = len(space) == 2 and all(isinstance(axis, Continuous) for axis in space.axes)
        figure = self._matplotlib.figure.Figure((8.2 if has_panel else 5.6, 4.0), dpi=90)
        margins = {"left": 0.02, "right": 0.91 if has_panel else 0.98, "top": 0.84, "bottom": 0.13}
        grid = figure.add_gridspec(
            len(views),
            1 + has_panel,
            width_ratios=[1.35, 1][: 1 + has_panel],
            height_ratios=[high[view] - low[view] for view in views],
            wspace=0.2,
            hspace=0.08,
            **margins,
        )
        trajectory = np.array([places(self._problem, past.state) for past in frames[: index + 1]])
        for row, view in enumerate(views):
            axes = figure.add_subplot(grid[row, 0], aspect="equal", xticks=[], yticks=[])
            axes.set(xlim=(low[0], high[0]), ylim=(low[view], high[view]), facecolor="#f7f7f4")
            if len(views) > 1:
                axes.set_ylabel("from above" if view == 1 else "from the side", fontsize=8)
            self._draw_scene(axes, frame, trajectory, view)
        legend = {"loc": "lower left", "ncols": 3, "frameon": False, "fontsize": 9}
        figure.legend(*axes.get_legend_handles_labels(), bbox_to_anchor=(0.02, 0.01), **legend)
        if has_panel and frame.candidates:
            self._draw_actions(figure.add_subplot(grid[:, 1], box_aspect=1), frame)
        title = f"{Path(self._problem.name).name}: {frame.caption}"
        figure.text(0.03, 0.92, title, fontsize=11, color=_INK, parse_math=False)
        canvas = self._matplotlib.backends.backend_agg.FigureCanvasAgg(figure)
        canvas.draw()
        image = require("PIL.Image", extra="plot").fromarray(np.asarray(canvas.buffer_rgba()))
        return image.convert("RGB").quantize(128, method=2, dither=0)

    def _draw_scene(self, axes: Any, frame: _Frame, trajectory: Floats, view: int) -> None:
        for shape in shapes_of(self._problem, frame.state):
            if not isinstance(shape, Grid):
                axes.add_patch(self._patch(shape, view))
            elif view == 1:
                self._draw_grid(axes, shape)
        axes.plot(
            trajectory[:, :, 0], trajectory[:, :, view], ".-", color=_INK, lw=0.8, ms=3, zorder=4
        )
        for shape in shapes_of(self._problem, frame.state):  # so that a tiny ball still shows
            if isinstance(shape, Ball) and shape.role != "area":
                x, y = np.array(in_space(shape.centre))[[0, view]]
                axes.plot(x, y, "o", color=COLOURS[shape.role], ms=7, zorder=5)
        axes.plot([], [], ".-", color=_INK, lw=0.8, ms=3, label="true path")
        axes.plot([], [], ".", color=BELIEF, label="belief")
        axes.plot([], [], "o--", color=BRANCH, ms=3, label="best branch")
        if frame.thoughts:
            dots, branch = frame.thoughts.particles, frame.thoughts.branch
            axes.scatter(dots[:, 0], dots[:, view], 9, [BELIEF], alpha=0.35, lw=0, zorder=6)
            axes.plot(branch[:, :, 0], branch[:, :, view], "o--", color=BRANCH, ms=3, zorder=7)

    def _draw_grid(self, axes: Any, grid: Grid) -> None:
        image, (left, bottom, width, height) = raster(grid)
        extent = left, left + width, bottom, bottom + height
        axes.imshow(image, extent=extent, origin="lower", zorder=LAYERS[grid.role])

    def _patch(self, shape: Ball | Box | Line, view: int) -> Any:
        colour = COLOURS[shape.role]
        style = {"zorder": LAYERS[shape.role], "alpha": 0.4 if shape.role == "area" else 1.0}
        line = {"closed": False, "fill": False, "ec": colour, "lw": 2.5}
        paint = line if isinstance(shape, Line) else {"fc": colour}
        return self._matplotlib.patches.Polygon(outline(shape, view), **paint, **style)

    def _draw_actions(self, axes: Any, frame: _Frame) -> None:
        space, candidates = self._problem.action_space, frame.candidates
        values = np.array([candidate.value for candidate in candidates])
        limits = space.low[0], space.high[0], space.low[1], space.high[1]
        if has_cells(space, candidates):
            owners = cell_image(space, candidates, _PIXELS)
            scale = {"vmin": np.percentile(values[owners], 15), "vmax": values.max()}
            drawn = axes.imshow(
                values[owners], extent=limits, origin="lower", aspect="auto", **scale
            )
            walls = np.zeros((*owners.shape, 4))
            walls[..., 3] = borders(owners)
            axes.imshow(walls * 0.25, extent=limits, origin="lower", aspect="auto")
            axes.set_title("the root's cells, by value", fontsize=9, color=_INK)
        else:  # This solver has no Voronoi cells.
            actions = np.array([candidate.action for candidate in candidates])
            drawn = axes.scatter(*actions.T, 12, values, vmin=np.percentile(values, 15))
            axes.set_title("the root's actions, by value", fontsize=9, color=_INK)
        axes.plot(*frame.chosen, "*", ms=14, mfc="white", mec="black", clip_on=False, zorder=9)
        axes.set(xlim=limits[:2], ylim=limits[2:])
        axes.set_xlabel(space.names[0], fontsize=9, parse_math=False)
        axes.set_ylabel(space.names[1], fontsize=9, labelpad=0, parse_math=False)
        axes.tick_params(labelsize=8)
        axes.locator_params(nbins=5)
        bar = axes.figure.colorbar(drawn, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
        bar.ax.tick_params(labelsize=8)
