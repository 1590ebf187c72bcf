"""One browser's page: it follows the newest moment, or stays on the one that is chosen."""

import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bokeh.events import DocumentReady
from bokeh.layouts import row
from bokeh.models import Button, CustomJS, Slider

from ..drawing.shapes import BELIEF, BRANCH, COLOURS
from ..model.problem import Problem
from .choices import Choices
from .history import History, Moment
from .scene import Scene
from .series import Series
from .style import INK, css, words

_REFRESH_MS, _SILENT_SECONDS = 200, 5
# The browser may share the robot's computer, so it rests for twice as long as it has drawn.
_ACKNOWLEDGE = """
const began = performance.now()
const rest = () => Math.min(2 * (performance.now() - began), 2000)
requestAnimationFrame(() => setTimeout(() => setTimeout(() => drawn.tags = cb_obj.tags, rest())))
"""
_TEMPLATE = Path(__file__).with_name("page.html").read_text(encoding="utf-8")


class Page:
    def __init__(
        self,
        document: Any,
        problem: Problem,
        history: History,
        set_goal: Callable[[float, float], None] | None,
    ) -> None:
        self._history = history
        self._chosen: int | None = None  # None follows the newest.
        self._shown: Any = None
        self._ticks = itertools.count()
        self._scene: Scene | None = None
        with self._drawing():
            self._scene = Scene(problem, set_goal) if problem.scene else None
        self._choices, self._series = Choices(problem.action_space), Series(problem.state_space)
        self._caption = words("caption", font_size="15px")
        self._faults = words("faults", font_size="13px")
        self._pause, back, on = (Button(label=text, width=70) for text in ("Pause", "Back", "Next"))
        self._slider = Slider(
            start=0, end=1, value=0, show_value=False, sizing_mode="stretch_width"
        )
        self._slider.update(tooltips=False, align="center")
        self._pause.on_click(self._toggle)
        back.on_click(lambda: self._choose(self._number - 1))
        on.on_click(lambda: self._choose(self._number + 1))
        self._slider.on_change("value", self._on_slide)

        # The next moment is sent when the last is drawn, so that a slow browser never lags.
        self._sent, self._drawn = self._caption, self._faults
        self._sent.js_on_change("tags", CustomJS(args={"drawn": self._drawn}, code=_ACKNOWLEDGE))

        controls = row(back, self._pause, on, self._slider, name="controls")
        controls.sizing_mode = "stretch_width"
        roots = [controls, self._caption, self._faults, self._choices.plot, self._choices.words]
        for root in *roots, *self._series.layouts, *([self._scene.layout] if self._scene else []):
            document.add_root(root)
        colours = {"belief": BELIEF, "branch": BRANCH, "truth": COLOURS["robot"]}
        document.title, document.template = Path(problem.name).name, _TEMPLATE
        document.template_variables.update(
            has_scene=bool(self._scene),
            takes_goals=bool(set_goal),
            colours={name: css(rgb) for name, rgb in colours.items()},
        )
        document.on_event(DocumentReady, lambda _: self._begin(document))

    @property
    def _number(self) -> int:
        numbers = self._history.numbers
        number = numbers.stop if self._chosen is None else self._chosen
        return max(min(number, numbers.stop - 1), numbers.start)

    def _begin(self, document: Any) -> None:
        document.add_periodic_callback(self._follow, _REFRESH_MS)

    def _follow(self) -> None:
        if self._drawn.tags == self._sent.tags:
            self._refresh()

    def _toggle(self) -> None:
        self._choose(self._number if self._chosen is None else None)

    def _on_slide(self, attribute: str, old: float, new: float) -> None:
        if self._shown and new != self._shown[0]:
            self._choose(round(new))

    def _choose(self, number: int | None) -> None:
        self._chosen, self._pause.label = number, "Pause" if number is None else "Follow"
        self._refresh()

    def _refresh(self) -> None:
        history, numbers, number = self._history, self._history.numbers, self._number
        self._faults.text = "\n".join(history.alerts) or "There has been no fault or warning."
        self._faults.styles = self._faults.styles | {"color": "#c62828" if history.fault else INK}
        if not numbers:
            self._caption.text = "Waiting for the planner's first step."
            return
        is_new = not self._shown or self._shown[0] != number or self._shown[1] is not history.ground
        self._shown = number, history.ground
        self._slider.update(start=numbers[0], end=max(numbers[-1], numbers[0] + 1), value=number)
        moment, episode = history.around(number)
        self._caption.text = self._describe(moment)
        if is_new:
            self._show(moment, episode)
            self._sent.tags = [next(self._ticks)]

    def _show(self, moment: Moment, episode: list[Moment]) -> None:
        self._choices.show(moment.root)
        self._series.show(moment, episode)
        if self._scene:
            with self._drawing():
                self._scene.show(moment, episode, self._history.ground)

    def _describe(self, moment: Moment) -> str:
        """A planner that is stopped adds no moment, so the present needs words of its own."""
        parts = [f"episode {moment.episode}", f"step {moment.step}", moment.status]
        if self._chosen is None:
            silence = time.monotonic() - self._history.heard
            parts[-1] = self._history.status or moment.status
            parts += [f"no step for {silence:.0f} s"] * (silence > _SILENT_SECONDS)
        return " · ".join(filter(None, parts))

    @contextmanager
    def _drawing(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # The scene is the user's code.
            self._history.alert(f"The problem's scene cannot be drawn: {error!r}")
