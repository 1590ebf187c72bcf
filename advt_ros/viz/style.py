"""The look that the page's panels share."""

from typing import Any

from bokeh.models import Div, FixedTicker, PlainText
from bokeh.plotting import figure

from ..model.spaces import Discrete

INK, FAINT, PAPER = "#333842", "#e4e4df", "#f7f7f4"


def css(rgb: tuple[float, float, float]) -> str:
    return "#" + "".join(f"{round(255 * share):02x}" for share in rgb)


def plain(text: str) -> Any:
    """For a name from the problem, in which Bokeh would otherwise look for TeX."""
    return PlainText(text=text)


def mark_values(ruler: Any, axis: Discrete) -> None:
    """One tick for each value, with its name if it has one."""
    ruler.ticker = FixedTicker(ticks=list(range(axis.count)))
    ruler.major_label_overrides = dict(enumerate(map(plain, axis.labels)))


def words(name: str, **styles: str) -> Any:
    """An element whose text is never read as HTML."""
    return Div(
        name=name,
        render_as_text=True,
        disable_math=True,
        sizing_mode="stretch_width",
        margin=0,
        styles={"white-space": "pre-wrap"} | {k.replace("_", "-"): v for k, v in styles.items()},
    )


def chart(**options: Any) -> Any:
    plot = figure(
        **{"tools": "", "toolbar_location": None, "sizing_mode": "stretch_both"} | options
    )
    plot.toolbar.logo = None
    plot.outline_line_color, plot.background_fill_color = None, PAPER
    plot.grid.grid_line_color = FAINT
    plot.axis.axis_line_color = plot.axis.minor_tick_line_color = None
    plot.axis.major_tick_line_color = FAINT
    plot.axis.axis_label_text_font_style = "normal"
    return plot
