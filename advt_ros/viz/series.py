"""The small charts over an episode's steps: the belief's axes, and the planner's figures."""

from typing import Any

import numpy as np
from bokeh.layouts import row
from bokeh.models import ColumnDataSource, DataRange1d, NumeralTickFormatter, Range1d, Span, Title

from ..drawing.shapes import BELIEF, BRANCH, COLOURS
from ..model.spaces import Discrete, Space
from ..planner.record import Figures, StepRecord
from .style import INK, chart, css, mark_values, plain

_ROWS = ("low", "mean", "high", "truth")
_LEAST_STEPS, _MOST_NAMES = 10, 6


class Series:
    def __init__(self, space: Space) -> None:
        self._axes, self._steps = len(space), Range1d(0, _LEAST_STEPS)
        self._source = ColumnDataSource(self._columns([]), name="series")
        self._cursor = Span(location=0, dimension="height", line_color=INK, line_dash="dotted")
        beliefs = [self._chart(name) for name in space.names]
        for i, (axis, plot) in enumerate(zip(space.axes, beliefs, strict=True)):
            if isinstance(axis, Discrete) and 0 < len(axis.labels) <= _MOST_NAMES:
                plot.y_range = Range1d(-0.5, axis.count - 0.5)
                mark_values(plot.yaxis, axis)
            shared = {"x": "step", "source": self._source}
            plot.varea(y1=f"low{i}", y2=f"high{i}", color=css(BELIEF), alpha=0.2, **shared)
            plot.line(y=f"mean{i}", color=css(BELIEF), line_width=2, **shared)
            plot.line(y=f"truth{i}", color=css(COLOURS["robot"]), line_width=1.5, **shared)
        figures = {name: self._chart(name.replace("_", " ")) for name in Figures._fields}
        for name, plot in figures.items():
            plot.line("step", name, source=self._source, color=css(BRANCH), line_width=2)
            if name != "expected_return":
                plot.y_range = DataRange1d(start=0, min_interval=2)
        figures["simulations"].yaxis.formatter = NumeralTickFormatter(format="0.[0]a")
        figures["latency_ms"].title.text = "latency (ms)"
        self._chance = figures["failure_chance"]
        self._chance.update(visible=False, y_range=DataRange1d(start=0))
        tiles = {"display": "grid", "grid-template-columns": "repeat(auto-fit, minmax(190px, 1fr))"}
        self.layouts = [
            row(plots, name=name, sizing_mode="stretch_width", styles=tiles)
            for name, plots in (("beliefs", beliefs), ("figures", list(figures.values())))
        ]

    def show(self, record: StepRecord, episode: list[StepRecord]) -> None:
        self._chance.visible |= not np.isnan(record.figures.failure_chance)
        first, last = episode[0].step, episode[-1].step
        self._source.data, self._cursor.location = self._columns(episode), record.step
        self._steps.update(start=first, end=max(last, first + _LEAST_STEPS))

    def _columns(self, episode: list[StepRecord]) -> dict[str, Any]:
        summaries = np.reshape([m.summary for m in episode], (-1, len(_ROWS), self._axes))
        columns: dict[str, Any] = {
            f"{name}{i}": summaries[:, index, i].copy()
            for index, name in enumerate(_ROWS)
            for i in range(self._axes)
        }
        for index, name in enumerate(Figures._fields):
            columns[name] = np.array([m.figures[index] for m in episode], dtype=float)
        return columns | {"step": np.array([m.step for m in episode], dtype=float)}

    def _chart(self, name: str) -> Any:
        title = Title(text=plain(name), text_font_style="normal", text_font_size="12px")
        size = {"height": 125, "sizing_mode": "stretch_width", "min_border_left": 52}
        plot = chart(title=title, x_range=self._steps, **size)
        plot.xaxis.ticker.desired_num_ticks = plot.yaxis.ticker.desired_num_ticks = 3
        plot.add_layout(self._cursor)
        return plot
