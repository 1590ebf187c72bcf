"""Real time: an action every period of the node's clock, whatever has arrived by then.

Between two ticks the worker plans ahead under the action that is being executed, so that a tick
needs only the filter and a short refinement.
"""

import math
import threading
import time
from collections import deque
from functools import partial
from typing import Any

import numpy as np

from ...model.jit import Floats
from ..common import now
from ..wiring.commands import Ticket
from .loop import LOST, Loop, Parts, Step

# As shares of the period.
_GRACE = 0.25  # how long a tick waits for an Observation that is due
_SLEW = 0.01  # how far a tick moves towards the robot's own rhythm

_ANNEALING_SECONDS = 60.0  # that a robot which stands may wait for its first belief
_MAX_STEPS = 100  # by which the belief may fall behind and still catch up
_SLICE_SECONDS = 0.002  # of planning ahead, between looks at the worker's queue


def check_timing(parameters: dict[str, Any], period: float) -> None:
    if parameters["simulations"]:
        raise ValueError("simulations must be 0 in real time, where the budget is `seconds`.")
    if parameters["seconds"] >= period:
        raise ValueError(
            f"seconds ({parameters['seconds']:g}) cannot fit the period ({period:g} s): "
            "it must leave time for the filter."
        )


class Realtime(Loop):
    LARGEST_GAP = 2**32

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        self._period = 0.0
        self._tick = math.inf  # when the next one is due
        self._alarm = self._node.create_timer(1.0, self._on_alarm)
        self._alarm.cancel()
        self._steps: list[Step] = []  # that the belief has yet to take in
        self._issued: deque[Floats] = deque(maxlen=_MAX_STEPS)  # at each unobserved tick
        self._unannounced = 0  # steps that have passed since the last Observation
        self._started = -math.inf
        self._is_free = threading.Event()  # The last cycle's command is out.
        self._is_free.set()
        self._blind = np.full(len(self._planner.problem.observation_space), np.nan)
        # These belong to the worker.
        self._is_annealing = False
        self._known: Any = None  # the belief as of the last Observation, while the planner guesses
        self._ahead = (0, 0.0)  # simulations and seconds that were spent ahead of this tick

    def activate(self) -> None:
        super().activate()
        self._period = self._parameters["period"] or self._planner.problem.step_seconds
        self._sensors.discard()
        self._schedule(now(self._node) + self._period)

    def deactivate(self) -> None:
        self._alarm.cancel()
        super().deactivate()

    def close(self) -> None:
        self._node.destroy_timer(self._alarm)
        super().close()

    def reset_belief(self, particles: Floats | None) -> None:
        self._position.is_over &= not self._sensors  # With sensors alone, nothing else starts anew.
        if self._is_running and self._planner.settings.first_particles:
            self._commands.stop()  # The robot must not drive on while a new belief is annealed.
        super().reset_belief(particles)

    def _replace_belief(self, particles: Floats | None) -> None:
        self._steps.clear()
        self._issued.clear()
        super()._replace_belief(particles)

    def _on_repeat(self) -> None:
        if self._is_running and self._position.step == 0 and self._unannounced:
            # The robot has missed its first command, so the episode has not begun after all.
            self._heard = now(self._node)
            self._replace_belief(self._start_belief)
            self._on_start()
        else:
            self._commands.repeat_last()

    def _on_start(self) -> None:
        self._unannounced, self._started = 0, now(self._node)
        self._sensors.discard()
        self._submit(self._open_step(), [], None, now(self._node), self._parameters["seconds"])
        # The robot starts when the first command comes, and so do the ticks.
        self._schedule(now(self._node) + self._parameters["seconds"] + self._period)

    def _on_step(self, executed: Floats | None, observation: Floats, missing: int) -> None:
        issued = [*self._issued, self._commands.in_force]
        self._issued.clear()
        self._unannounced = 0
        self._is_lost |= missing > _MAX_STEPS
        if not self._is_lost:
            commanded = [issued[min(i, len(issued) - 1)] for i in range(missing + 1)]
            self._steps += [(action, self._blind) for action in commanded[:-1]]
            self._steps.append((commanded[-1] if executed is None else executed, observation))
        if not self._sensors:
            lag = now(self._node) - self._tick
            # Until the robot's first step, its rhythm was only a guess.
            gain, limit = (1.0, _GRACE) if self._position.step == 1 else (0.1, _SLEW)
            self._tick += min(max(gain * lag, -limit * self._period), limit * self._period)
            self._schedule(self._tick)

    def _on_clock_jump(self, time_now: float) -> None:
        self._started = min(self._started, time_now)
        if self.is_active:
            self._schedule(time_now + self._period)

    def _schedule(self, tick: float) -> None:
        self._tick = tick
        self._set_alarm(tick)

    def _set_alarm(self, when: float) -> None:
        self._alarm.timer_period_ns = max(math.ceil((when - now(self._node)) * 1e9), 1000)
        self._alarm.reset()

    def _on_alarm(self) -> None:
        self._watch_clock()
        time_now = now(self._node)
        awaits_message = self._is_running and not self._sensors and not self._steps
        due = self._tick + _GRACE * self._period * awaits_message
        if time_now < due - 1e-6:
            self._set_alarm(due)
            return
        skipped = max(int((time_now - self._tick) / self._period), 0)
        tick = self._tick + skipped * self._period
        self._schedule(tick + self._period)
        if self._sensors:
            self._gather(skipped)
        if self._is_running:
            self._health.miss(skipped)
            self._on_tick(tick)

    def _gather(self, skipped: int) -> None:
        """Make a step of the sensors' readings. The first ones start an episode, if none has."""
        commanded = self._commands.in_force
        step = self._sensors.take(commanded, self._period, min(skipped, _MAX_STEPS))
        if self._position.episode is None and not self._sensors.silence(self._timeout):
            self._position.episode, self._start_belief = 0, None
        if self._is_running:
            self._unannounced += 1 + skipped
            self._steps += [(commanded, self._blind)] * min(skipped, _MAX_STEPS) + [step]
        if self._is_annealing:  # The robot stands meanwhile, so these steps tell nothing new.
            del self._steps[:-1]

    def _on_tick(self, tick: float) -> None:
        is_unobserved = not self._steps
        if is_unobserved:
            self._issued.append(self._commands.in_force)
            self._unannounced += 1
        self._is_lost |= len(self._steps) > _MAX_STEPS
        silence = self._silence()
        if not self._is_free.is_set() and not self._is_hung:
            self._health.miss(1)
            if silence:
                self._stop_once(silence)
            return
        ticket = self._open_step(ahead=self._unannounced)
        if self._is_lost:
            self._steps.clear()
            self._commands.stop(LOST)
        elif self._is_hung:
            self._commands.stop(self._health.fault or "The search hangs.")
        else:
            if silence:
                self._commands.stop(silence)
            guess = self._issued[-1] if is_unobserved and not silence else None
            seconds = min(self._parameters["final_seconds"], self._parameters["seconds"])
            steps, self._steps = self._steps, []
            self._submit(ticket, steps, guess, tick, seconds)

    @property
    def _timeout(self) -> float:
        return self._parameters["sensor_timeout"] or max(5 * self._period, 0.5)

    def _silence(self) -> str:
        time_now, topics = now(self._node), ""
        if not self._sensors:
            topics = "observation" if time_now - self._heard > self._timeout else ""
        elif time_now - self._started > self._timeout:  # They get that long after a start.
            topics = self._sensors.silence(self._timeout)
        return topics and f"Nothing on {topics} for {self._timeout:g} s."

    def _submit(
        self, ticket: Ticket, steps: list[Step], guess: Floats | None, tick: float, seconds: float
    ) -> None:
        self._is_free.clear()
        self._planner.stop()  # before the job, whose own search it must not end
        cycle = partial(self._cycle, ticket, steps, guess, tick, seconds)
        self._worker.submit(cycle, seconds + self._parameters["seconds"])

    # Jobs, and their parts.

    def _reset(self, particles: Floats | None) -> None:
        self._known, self._ahead = None, (0, 0.0)
        super()._reset(particles)

    def _cycle(
        self, ticket: Ticket, steps: list[Step], guess: Floats | None, tick: float, seconds: float
    ) -> None:
        try:
            self._is_annealing = self._planner.belief.first_count > 0 and self._commands.is_safe
            if self._is_annealing:
                self._worker.allow(_ANNEALING_SECONDS)
            filter_seconds = self._catch_up(steps, guess)
            if not self._commands.is_valid(ticket):
                return
            decision = self._planner.plan(seconds)
            has_acted = self._act(
                ticket,
                decision,
                tick,
                filter_seconds=filter_seconds,
                simulations=decision.simulations + self._ahead[0],
                search_seconds=decision.seconds + self._ahead[1],
            )
        finally:
            self._ahead, self._is_annealing = (0, 0.0), False
            self._is_free.set()
        if has_acted:
            self._plan_ahead(ticket, decision.action)

    def _catch_up(self, steps: list[Step], guess: Floats | None) -> float:
        """An Observation that is late may still come, so a guessed step can be taken back."""
        if steps and self._known is not None:
            self._planner.restore(self._known)
            self._known = None
        if guess is None:
            return self._filter(steps)
        self._known = self._known or self._planner.checkpoint()
        return self._filter([(guess, self._blind)])

    def _plan_ahead(self, ticket: Ticket, action: Floats) -> None:
        started, simulations = time.monotonic(), 0
        end = started + self._parameters["seconds"] - self._parameters["final_seconds"]
        while not self._worker.backlog and self._commands.is_valid(ticket):
            if (left := end - time.monotonic()) <= 0:
                break
            simulations += self._planner.plan_ahead(action, min(left, _SLICE_SECONDS))
        self._ahead = (simulations, time.monotonic() - started)
