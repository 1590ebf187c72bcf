"""One robot's control cycle. It takes an event and the time, and says what is to be done."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..jit.compiler import Floats
from ..model.problem import Problem
from ..planner.decision import Decision, without_search
from . import events, jobs
from .chores import Chores
from .faults import Faults
from .gate import Gate
from .health import Health
from .jobs import Filter, Filtered, Job, LookAhead, Restart, Search, Turn
from .lockstep import Lockstep, Tick
from .orders import Alarm, Interrupt, Order
from .realtime import Realtime
from .sensors import Input, Sensors
from .sequence import Kind, Refusal, SequenceTracker
from .states import TRANSITIONS, State, Trigger
from .tasks import Outcome, Task, Tasks
from .timeline import Moment, Timeline
from .watchdog import Watchdog

_HINT_SECONDS = 10.0  # between two warnings of a delay
_ANNEALING_SECONDS = 60.0  # that a robot which stands may wait for its first belief


class Cycle:
    """`parameters` are the node's, and may change between two events."""

    def __init__(
        self,
        problem: Problem,
        parameters: Mapping[str, Any],
        inputs: Sequence[Input],
        health: Health,
        time: Timeline,
    ) -> None:
        self.state = State.INACTIVE
        self._parameters, self._health, self._time = parameters, health, time
        self._orders: list[Order] = []
        self._gate = Gate(problem.action_space, parameters, time, self._orders.append)
        self._sensors = Sensors(problem, inputs, time, health)
        self._is_realtime = parameters["mode"] == "realtime"
        mode = Realtime if self._is_realtime else Lockstep
        self._mode = mode(problem, parameters, time, self._gate, self._sensors)
        self._sequence, self._watchdog = SequenceTracker(problem), Watchdog()
        self._faults = Faults(
            parameters, time, self._mode, self._gate, self._sensors, self._watchdog
        )
        self._chores, self._tasks = Chores(), Tasks(problem, parameters, health.tell)
        self._turn: Turn | None = None
        self._waiting: Tick | None = None  # for the open turn to end
        self._ahead: LookAhead | None = None
        self._looked_ahead = (0, 0.0)  # simulations and seconds, since the last decision
        self._start_belief: Floats | None = None
        self._will_anneal = parameters["first_particles"] > 0

    def handle(self, event: events.Event, now: Moment) -> list[Order]:
        alarm = self._mode.alarm
        if jump := self._time.advance(now, self._mode.period):
            self._on_clock_jump(jump)
        match event:
            case events.Activate():
                self._activate()
            case Restart(particles):
                self._on_reset(particles)
            case jobs.Reconfigure():
                self._chores.add(event)
            case events.StartTask(task, restart):
                self._start_task(task)
                if restart:
                    self._on_reset(restart.particles)
            case events.CancelTask(task) if task is self._tasks.running:
                self._tasks.end(Outcome.CANCELLED, "A client has cancelled it.")
                self._stand()
            case events.Hold(is_release):
                self._tasks.holds += -1 if is_release else 1
                if not is_release:
                    self._stand()
            case events.Done(result):
                self._watch()
                self._on_done(*self._watchdog.end(now.steady), result)
            case _ if self.state is State.INACTIVE:
                pass
            case events.Deactivate():
                self._stop(None)
                self._fire(Trigger.DEACTIVATE)
                self._tasks.on_inactive()
            case events.Wake(progress):
                self._wake(progress)
            case events.Observed():
                self._on_observed(event)
            case events.Sensed():
                self._sensors.hear(event)
            case events.Stop(fault, replaces_answer):
                if replaces_answer:
                    self._gate.answer = None
                self._stop(Trigger.FAULT if fault else None, fault)
            case events.Repeat():
                self._gate.hold()
        self._keep_worker_busy()
        if self._is_realtime and (
            isinstance(event, events.Wake) or jump or alarm != self._mode.alarm
        ):
            seconds = min(self._mode.alarm - self._time.now, self._faults.seconds_to_next)
            self._orders.append(Alarm(seconds))
        orders, self._orders[:] = list(self._orders), []
        return orders

    @property
    def figures(self) -> dict[str, float]:
        return self._faults.figures

    @property
    def is_resting(self) -> bool:
        """It has nothing to do, and nobody else moves the robot."""
        return self.state is State.IDLE and self._mode.is_still

    # States and faults.

    def _fire(self, trigger: Trigger | None) -> bool:
        """Returns whether the state knows the trigger."""
        following = TRANSITIONS[self.state].get(trigger) if trigger else None
        self.state = following or self.state
        return following is not None

    def _stop(self, trigger: Trigger | None, fault: str = "") -> None:
        """Send the safe action, and void the turn of any search under way."""
        self._fire(trigger)
        self._turn = self._waiting = self._ahead = None
        if fault:
            self._health.fail(fault)
        is_final = not fault and self.state in (State.WAITING, State.IDLE)
        self._gate.send(self._gate.safe_action, safe=True, is_final=is_final)

    def _stand(self) -> None:
        """At once, and not only at the next tick."""
        if self._is_active and (self._gate.is_moving or self._turn):
            self._stop(None)

    @property
    def _fault(self) -> str:
        return self._faults.first(self._sequence.is_running)

    def _watch(self) -> None:
        fault = self._fault if self.state is not State.INACTIVE else ""
        if fault and (self._turn or fault != self._health.fault):
            self._stop(Trigger.FAULT, fault)
        if self._tasks.watch(self._time.now, self._health.fault):
            self._stand()

    def _lose_track(self, cause: str = "") -> None:
        self._faults.gap = self._faults.gap or f"{State.DESYNCHRONISED.value} {cause}".strip()
        self._fire(Trigger.GAP)

    # Events.

    def _activate(self) -> None:
        if self._fire(Trigger.ACTIVATE):
            self._mode.activate()
            if self._sequence.is_running:
                self._fire(Trigger.GAP if self._faults.gap else Trigger.START)

    def _start_task(self, task: Task) -> None:
        self._tasks.start(task, self._time.now)
        if not self._is_active:
            self._tasks.on_inactive()
        self._resume_episode()

    def _resume_episode(self) -> None:
        if self._sensors and self._sequence.is_over:  # Nothing else would start anew.
            self._sequence.is_over = False
            self._fire(Trigger.START)
            self._tasks.on_episode(self._time.now, is_announced=False)

    def _on_clock_jump(self, jump: float) -> None:
        self._health.warn(
            "clock", f"The clock jumped {'back' if jump < 0 else 'ahead'} by {abs(jump):.3g} s."
        )
        self._sequence.stamp = 0.0
        self._sensors.on_clock_jump()

    def _on_reset(self, particles: Floats | None) -> None:
        sequence = self._sequence
        sequence.may_skip = True
        self._resume_episode()
        self._tasks.on_news(self._time.now)
        if not sequence.is_running:
            self._start_belief = particles
        elif self._is_realtime and self._parameters["first_particles"] and self._is_active:
            self._stop(None)  # The robot must not drive on while a new belief is annealed.
        self._restart(particles)

    @property
    def _is_active(self) -> bool:
        return self.state is not State.INACTIVE

    def _restart(self, particles: Floats | None, is_start: bool = False) -> None:
        self._fire(Trigger.RESET)
        self._faults.forget_belief()
        self._ahead = None
        self._mode.forget_steps()
        self._chores.add(Restart(particles, is_start))

    def _wake(self, progress: int) -> None:
        if self._parameters["simulations"]:
            self._watchdog.note_progress(progress, self._time.moment.steady)
        sequence, is_idle = self._sequence, self.state is State.IDLE and not self._will_anneal
        if tick := self._mode.wake(sequence, is_idle):
            if sequence.episode is None:
                sequence.episode, self._start_belief = 0, None
                self._fire(Trigger.START)
                self._tasks.on_episode(self._time.now, is_announced=False)
            self._tick(tick)
        self._watch()

    def _on_observed(self, message: events.Observed) -> None:
        sequence, mode = self._sequence, self._mode
        try:
            kind, missing = sequence.move_to(message, mode.LARGEST_GAP)
        except Refusal as refusal:
            where = f"episode {message.episode}, step {message.step}"
            self._health.reject(refusal.kind, f"Ignoring the observation of {where}. {refusal}")
            return
        if kind is Kind.REPEAT and sequence.is_running and sequence.step == 0 < mode.unannounced:
            kind = Kind.START  # The robot has missed its first command, so it has not yet begun.
        if kind is Kind.REPEAT:
            self._answer_again()
        elif kind is Kind.START:
            self._restart(self._start_belief, is_start=True)
            self._tasks.on_episode(self._time.now, is_announced=True)
            self._fire(Trigger.START)
            self._tick(mode.start(), is_first=True)
        elif message.terminal:
            self._start_belief = None
            if task := self._tasks.on_terminal():
                steps, mode.steps = [*mode.steps, mode.last_step(message)], []
                self._chores.add(jobs.Conclude(task, steps, message.step))
            self._gate.open(message.episode, message.step)
            self._stop(Trigger.END)
            self._health.resume()
        else:
            self._start_belief = None
            if kind is Kind.UNKNOWN_EPISODE:
                self._lose_track()
                self._tasks.on_episode(self._time.now, is_announced=True)
            if tick := mode.observe(message, missing):
                self._tick(tick)

    def _answer_again(self) -> None:
        """In lockstep a repeat is a sign of life, and puts its answer back in force."""
        answer = self._gate.answer
        if not self._is_realtime:
            self._mode.heard = self._time.now
            is_overruled = answer and not answer.safe and self._gate.is_stopped
            must_stand = self._fault or self._tasks.reason_to_stand
            if answer and is_overruled and not must_stand and self._fire(Trigger.DECISION):
                self._gate.enforce(answer)
                self._health.resume()
                return
        self._gate.announce_again()

    # A turn: tick, filter, search, command.

    def _tick(self, tick: Tick, is_first: bool = False) -> None:
        mode, steady = self._mode, self._time.moment.steady
        self._health.miss(tick.skipped, "late timer")
        if self._is_annealing:  # Steps in which the robot stood meanwhile tell nothing new.
            mode.steps[:-1] = [step for step in mode.steps[:-1] if mode.has_moved(step)]
        elif self._turn and not tick.is_urgent and tick.since > self._turn.since + mode.period / 2:
            self._health.miss(1, self._watchdog.costliest(steady))
        if len(mode.steps) > mode.longest_backlog:
            self._lose_track(self._watchdog.job.complaint if self._watchdog.job else "")
        if self._faults.gap:
            mode.forget_steps()
        if self._turn and not tick.is_urgent and not self._fault:
            self._waiting = tick._replace(skipped=0)
            return
        episode, step = self._sequence.episode or 0, self._sequence.step + mode.unannounced
        self._turn = Turn(episode, step, tick.since, tick.guess, is_first)
        self._waiting = self._ahead = None
        self._gate.open(episode, step)
        self._watchdog.open_account(steady)
        self._watch()

    @property
    def _is_annealing(self) -> bool:
        stands = np.array_equal(self._gate.in_force, self._gate.safe_action)
        is_filtering = isinstance(self._watchdog.job, Filter)
        return self._will_anneal and is_filtering and self._is_realtime and stands

    def _keep_worker_busy(self) -> None:
        running, turn, mode = self._watchdog.job, self._turn, self._mode
        if running:
            is_void = isinstance(running, Search) and running.turn is not turn
            if is_void or (isinstance(running, LookAhead) and running is not self._ahead):
                self._orders.append(Interrupt())
            return
        if not (job := self._chores.take(is_command_due=turn is not None) or self._next_job()):
            return
        self._watchdog.begin(job, self._time.moment.steady, getattr(job, "seconds", 0.0))
        if self._is_annealing:
            self._watchdog.allow(_ANNEALING_SECONDS)
        elif isinstance(job, jobs.Reconfigure):
            self._watchdog.allow(mode.CONFIGURE_SECONDS)
        self._orders.append(job)

    def _next_job(self) -> Job | None:
        turn, mode, tasks = self._turn, self._mode, self._tasks
        if turn and turn.is_filtered:
            return mode.search(turn)
        if not turn and not mode.steps:
            return self._ahead
        steps, mode.steps = mode.steps, []
        timing = mode.filter_seconds / max(len(steps), 1), mode.period, mode.depth
        return Filter(
            turn, steps, self._faults.monitor.distrusted, *timing, tasks.running, tasks.certainty
        )

    def _on_done(self, job: Job, seconds: float, result: Any) -> None:
        match job, result:
            case jobs.Conclude(task, _, step), _:
                self._tasks.conclude(task, step, result)
            case _, Exception():
                self._on_failure(job, str(result) or repr(result))
            case Restart() | Filter(), Filtered():
                self._on_filtered(job, seconds, result)
            case Search(turn), Decision() if turn is self._turn:
                self._command(turn, result, Trigger.DECISION)
            case LookAhead(), simulations:
                self._looked_ahead = simulations, seconds
        if job is self._ahead:
            self._ahead = None

    def _on_failure(self, job: Job, text: str) -> None:
        if isinstance(job, Restart):  # The planner still holds the belief of another episode.
            self._lose_track(text)
        if self._is_active:
            self._stop(Trigger.FAULT, self._fault or text)
        else:
            self._health.warn("job", text)

    def _on_filtered(self, job: Job, seconds: float, filtered: Filtered) -> None:
        self._will_anneal = filtered.will_anneal
        self._health.effective_sample_size = filtered.effective_sample_size
        self._health.recoveries += filtered.recoveries
        if filtered.warning:
            self._health.note(filtered.warning)
        self._faults.hint, self._faults.of_readings = filtered.hint, filtered.fault
        if filtered.hint:
            self._health.warn("delay", filtered.hint, seconds=_HINT_SECONDS)
        if not self._chores.will_restart:
            if filtered.has_new_parameters:
                self._tasks.on_news(self._time.now)
            if isinstance(job, Filter):
                self._tasks.weigh(job.task, len(job.steps), filtered.outcomes)
            limit = self._parameters["surprise_limit"]
            for surprises in filtered.surprises:
                self._faults.monitor.weigh(surprises, self._mode.period, limit)
        self._watch()
        if isinstance(job, Filter) and job.turn and job.turn is self._turn:
            job.turn.is_filtered, job.turn.measures["filter_seconds"] = True, seconds
            reason = self._tasks.reason_to_stand
            if rest := filtered.rest or (reason and without_search(self._gate.safe_action, reason)):
                has_news = self.state is not State.IDLE or any(filtered.surprises)
                self._command(job.turn, rest, Trigger.NO_TASK, has_news)

    def _command(
        self, turn: Turn, decision: Decision, trigger: Trigger, has_news: bool = True
    ) -> None:
        if not np.isfinite(decision.action).all():
            self._stop(Trigger.FAULT, f"The search chose {decision.action}, which is not finite.")
            return
        self._turn = None
        if not self._fire(trigger):
            return
        is_idle = trigger is Trigger.NO_TASK
        self._gate.send(self._gate.safe_action if is_idle else decision.action, is_final=is_idle)
        self._health.resume()
        self._chores.on_command()
        if (task := self._tasks.running) and not is_idle:
            task.value, task.failure_chance = decision.value, decision.failure_chance
        self._health.latencies.append(latency := self._time.now - turn.since)
        (simulations, seconds), self._looked_ahead = self._looked_ahead, (0, 0.0)
        turn.measures |= {
            "simulations": decision.simulations + simulations,
            "search_seconds": decision.seconds + seconds,
            "latency": latency,
            "missed_ticks": self._health.missed.total(),
            "surprise": max(self._faults.monitor.surprises.values(), default=np.nan),
        }
        if has_news:
            self._chores.add(jobs.Report(turn, decision))
        ahead = self._mode.after(turn)
        self._ahead = None if is_idle else ahead
        if self._waiting:
            self._tick(self._waiting)
