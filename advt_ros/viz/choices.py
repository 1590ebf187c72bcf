"""The panel with the actions that the search has weighed, and the best of them in words."""

from typing import Any

import numpy as np
from bokeh.models import ColorBar, ColumnDataSource, LinearColorMapper, Range1d

from ..drawing.cells import borders, cell_image, has_cells
from ..jit.compiler import Floats
from ..model.spaces import Discrete, Space
from ..planner.decision import Root
from .style import INK, chart, mark_values, plain, words

_PIXELS, _DOTS = 200, 300
_LISTED, _MOST_TICKS = 4, 20


class Choices:
    """Over the first two axes of the action. With only one, the value takes the other's place."""

    def __init__(self, space: Space) -> None:
        self._space, self._mapper = space, LinearColorMapper("Viridis256")
        self.plot = plot = chart(
            name="choices", x_range=Range1d(), y_range=Range1d(), min_border_right=60
        )
        self.words = words("branches", font_family="monospace", font_size="12px", white_space="pre")
        plot.yaxis.axis_label = "value"
        scales = (plot.x_range, plot.xaxis), (plot.y_range, plot.yaxis)
        for axis, (span, ruler) in zip(space.axes, scales, strict=False):
            margin = 0.5 if isinstance(axis, Discrete) else 0.03 * (axis.high - axis.low)
            span.update(start=axis.low - margin, end=axis.high + margin)
            ruler.axis_label = plain(axis.name)
            if isinstance(axis, Discrete) and axis.count <= _MOST_TICKS:
                mark_values(ruler, axis)
        if any(
            isinstance(axis, Discrete) and len(axis.labels) > _LISTED for axis in space.axes[:1]
        ):
            plot.xaxis.major_label_orientation = 0.8  # Side by side, the names would overlap.

        self._cells = ColumnDataSource({name: [] for name in ("values", "walls", "y", "dh")})
        place = {"x": space.low[0], "dw": space.high[0] - space.low[0], "y": "y", "dh": "dh"}
        plot.image("values", **place, source=self._cells, color_mapper=self._mapper)
        shade = LinearColorMapper(["#00000000", "#00000040"], low=0, high=1)
        plot.image("walls", **place, source=self._cells, color_mapper=shade)
        self._dots = ColumnDataSource(
            {"x": [], "y": [], "value": [], "size": []}, name="candidates"
        )
        colour = {"field": "value", "transform": self._mapper}
        plot.scatter(
            source=self._dots, size="size", fill_color=colour, line_color=INK, line_alpha=0.6
        )
        self._chosen = ColumnDataSource({"x": [], "y": []})
        plot.scatter(source=self._chosen, marker="star", size=18, color="white", line_color="black")
        plot.add_layout(ColorBar(color_mapper=self._mapper, width=10, padding=4), "right")

    def show(self, root: Root | None) -> None:
        if root is None:
            for source in self._cells, self._dots, self._chosen:
                source.data = {name: [] for name in source.data}
            self.words.text = "There was no search in this step."
            return
        space, values, visits = self._space, root.rows["value"], root.rows["visits"]
        worst, best = np.percentile(values, 15 if len(values) > _MOST_TICKS else 0), values.max()
        gap = float(best - worst) or 1.0
        self._mapper.update(low=best - gap, high=best)
        if len(space) == 1:
            self.plot.y_range.update(start=best - 1.15 * gap, end=best + 0.15 * gap)

        spots = np.column_stack([root.actions, values])[:, :2]
        chosen = int(np.square(root.actions - root.branch[0]).sum(axis=1).argmin())
        shown = np.argsort(visits)[-_DOTS:]
        sizes = (3 if len(values) > _MOST_TICKS else 12) + 12 * np.sqrt(visits / visits.max())
        columns = {"x": spots[:, 0], "y": spots[:, 1], "value": values, "size": sizes}
        self._dots.data = {name: column[shown] for name, column in columns.items()}
        self._chosen.data = {"x": [spots[chosen, 0]], "y": [spots[chosen, 1]]}
        self._cells.data = self._cells_of(root)
        self.words.text = self._describe(root, chosen)

    def _cells_of(self, root: Root) -> dict[str, Any]:
        space, candidates, span = self._space, root.candidates(), self.plot.y_range
        if not has_cells(space, candidates):
            return {name: [] for name in self._cells.data}
        owners = cell_image(space, candidates, _PIXELS, through=root.branch[0])
        low, high = (space.low[1], space.high[1]) if len(space) > 1 else (span.start, span.end)
        values, walls = root.rows["value"][owners].astype(np.float32), borders(owners)
        return {"values": [values], "walls": [walls.view(np.uint8)], "y": [low], "dh": [high - low]}

    def _describe(self, root: Root, chosen: int) -> str:
        # The search closes in on a peak with many actions that read alike.
        listed: dict[str, str] = {}
        for index in chosen, *np.argsort(-root.rows["visits"], kind="stable"):
            row, action = root.rows[index], self._spell(root.actions[index])
            mark = "★" if index == chosen else " "
            listed.setdefault(action, f"{mark}{row['value']:9.4g} {row['visits']:7}  {action}")
            if len(listed) == _LISTED:
                break
        lines = [f"{'value':>10} {'tries':>7}  {', '.join(self._space.names)}", *listed.values()]
        return "\n".join([*lines, "", "best branch: " + " → ".join(map(self._spell, root.branch))])

    def _spell(self, action: Floats) -> str:
        entries = ", ".join(self._space.spell(action, ".3g"))
        return f"({entries})" if len(action) > 1 else entries
