"""One browser's page: it follows the newest record, or stays on the one that is chosen."""

import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from bokeh.events import ConnectionLost, DocumentReady
from bokeh.layouts import row
from bokeh.models import Button, CustomJS, Slider

from ..drawing.shapes import BELIEF, BRANCH, COLOURS
from ..model.problem import Problem
from ..planner.record import StepRecord
from ..planner.slots import own_slots
from .choices import Choices
from .history import History
from .readout import readout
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
_STOPPED = "document.body.classList.add('stopped')"
_RED = "#c62828"
_TEMPLATE = Path(__file__).with_name("page.html").read_text(encoding="utf-8")


class Page:
    def __init__(
        self,
        document: Any,
        problem: Problem,
        history: History,
        set_goal: Callable[[float, float], None] | None,
    ) -> None:
        self._problem, self._history, self._ground = problem, history, history.ground
        self._is_paused, self._number, self._clicked = False, 0, time.monotonic()
        self._record: StepRecord | None = None  # the one that is shown, and its neighbours
        self._episode: list[StepRecord] = []
        self._ticks = itertools.count()
        self._scene: Scene | None = None
        with self._drawing():
            self._scene = (
                Scene(problem, set_goal and partial(self._on_click, set_goal))
                if problem.scene
                else None
            )
        self._choices, self._series = Choices(problem.action_space), Series(problem.state_space)
        self._caption = words("caption", font_size="15px")
        self._faults = words("faults", font_size="13px")
        self._notice = words("notice", color=_RED, font_weight="bold", min_height="1.4em")
        self._readout = words("readout", font_family="monospace", font_size="13px")
        self._pause, back, on = (Button(label=text, width=70) for text in ("Pause", "Back", "Next"))
        self._slider = Slider(
            start=0, end=1, value=0, show_value=False, sizing_mode="stretch_width"
        )
        self._slider.update(tooltips=False, align="center")
        self._pause.on_click(self._toggle)
        back.on_click(lambda: self._choose(self._number - 1))
        on.on_click(lambda: self._choose(self._number + 1))
        self._slider.on_change("value", self._on_slide)

        # The next record is sent when the last is drawn, so that a slow browser never lags.
        self._sent, self._drawn = self._caption, self._faults
        self._sent.js_on_change("tags", CustomJS(args={"drawn": self._drawn}, code=_ACKNOWLEDGE))

        controls = row(back, self._pause, on, self._slider, name="controls")
        controls.sizing_mode = "stretch_width"
        roots = [controls, self._caption, self._faults, self._choices.plot, self._choices.words]
        roots += [self._notice, self._readout]
        for root in *roots, *self._series.layouts, *([self._scene.layout] if self._scene else []):
            document.add_root(root)
        colours = {"belief": BELIEF, "branch": BRANCH, **COLOURS}
        document.title, document.template = Path(problem.name).name, _TEMPLATE
        document.template_variables.update(
            has_scene=bool(self._scene),
            takes_goals=bool(set_goal),
            has_map=bool(own_slots(problem)),
            colours={name: css(rgb) for name, rgb in colours.items()},
        )
        document.js_on_event(ConnectionLost, CustomJS(code=_STOPPED))
        if hasattr(document, "config"):  # from Bokeh 3.8 on, which would try a dead session again
            document.config.update(reconnect_session=False, notify_connection_status=False)
        document.on_event(DocumentReady, lambda _: self._begin(document))

    def _begin(self, document: Any) -> None:
        document.add_periodic_callback(self._follow, _REFRESH_MS)

    def _follow(self) -> None:
        self._show_alerts()
        if self._drawn.tags == self._sent.tags:
            self._refresh()

    def _toggle(self) -> None:
        self._is_paused = not self._is_paused
        self._pause.label = "Follow" if self._is_paused else "Pause"
        self._refresh()

    def _on_slide(self, attribute: str, old: float, new: float) -> None:
        if self._record and new != self._number:
            self._choose(round(new))

    def _choose(self, number: int) -> None:
        self._is_paused, self._pause.label = True, "Follow"
        self._refresh(number)

    def _on_click(self, set_goal: Callable[[float, float], None], x: float, y: float) -> None:
        self._clicked = time.monotonic()
        if self._is_paused:
            self._notice.text = "The picture is paused, so no goal was set. Press Follow first."
        else:
            self._notice.text = f"The goal ({x:.2f}, {y:.2f}) has been sent."
            set_goal(x, y)

    def _show_alerts(self) -> None:
        history, (when, refusal) = self._history, self._history.refusal
        self._faults.text = "\n".join(history.alerts) or "There has been no fault or warning."
        self._faults.styles = self._faults.styles | {"color": _RED if history.fault else INK}
        if when > self._clicked:
            self._notice.text = refusal

    def _refresh(self, wanted: int | None = None) -> None:
        """A pause holds on to its step, even once the history has let go of it."""
        history, numbers = self._history, self._history.numbers
        if not numbers:
            self._caption.text = "Waiting for the planner's first step."
            return
        wanted = wanted if self._is_paused and self._record else numbers[-1]
        number = self._number if wanted is None else max(min(wanted, numbers[-1]), numbers[0])
        is_new = number != self._number or self._record is None
        if is_new:
            self._number, (self._record, self._episode) = number, history.around(number)
        assert self._record
        start = min(numbers[0], number)
        self._slider.update(start=start, end=max(numbers[-1], start + 1), value=number)
        self._caption.text = self._describe(self._record)
        if is_new or self._ground is not history.ground:
            self._ground = history.ground
            self._show(self._record, self._episode)
            self._sent.tags = [next(self._ticks)]

    def _show(self, record: StepRecord, episode: list[StepRecord]) -> None:
        self._choices.show(record.root)
        self._series.show(record, episode)
        self._readout.text = readout(record, self._problem)
        if self._scene:
            with self._drawing():
                self._scene.show(record, episode, self._history.ground)

    def _describe(self, record: StepRecord) -> str:
        """A planner that is stopped adds no step, so the present needs words of its own."""
        parts = [f"episode {record.episode}", f"step {record.step}", record.ending or record.status]
        if not self._is_paused:
            silence = time.monotonic() - self._history.heard
            parts[-1] = record.ending or self._history.status or record.status
            parts += [f"no step for {silence:.0f} s"] * (silence > _SILENT_SECONDS)
        return " · ".join(filter(None, parts))

    @contextmanager
    def _drawing(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # The scene is the user's code.
            self._history.alert(f"The problem's scene cannot be drawn: {error!r}")
