"""The planner node: its parameters, its lifecycle and its services."""

import gc
import time
from dataclasses import asdict
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ...control.events import Stop
from ...control.health import Health
from ...control.jobs import Reconfigure, Restart
from ...control.realtime import check_timing
from ...control.states import State
from ...jit import progress
from ...messages.adapters import make_wiring
from ...model.actuator import steps_of
from ...model.problem import code_of
from ...planner import precompile
from ...planner.agent import Agent
from ...planner.defaults import resolve_settings
from ...planner.rehearsal import check_limit
from ...planner.sizing import check_memory, memory_for, particles_for
from ...settings.nodes import PLANNER_FIXED, PLANNER_LIVE, PLANNER_TIMING, SAFE_ACTION, budget_for
from ...settings.options import Option
from ...settings.parameter_files import PLANNER, split_model
from ...settings.schema import OPTIONS
from ...srv import SetBelief
from ...value.guide_file import read_guide
from ..action_servers import ActionServers
from ..common import STEADY, Topics, header, now
from ..parameters import NodeParameters
from ..wiring.mismatches import mismatches
from .beliefs import requested_particles
from .diagnostics import status_of
from .runner import Runner

_FAREWELL_SECONDS = 0.5
_REST_SHARE = 0.8  # of a period, so that no tick is missed


class PlannerNode(LifecycleNode):
    is_finished = False

    def __init__(self) -> None:
        super().__init__(PLANNER)
        precompile.start()
        self._config = config = NodeParameters(self)
        config.declare(PLANNER_FIXED, read_only=True)
        with progress.told_to(self.get_logger().info):
            self._problem = problem = config.declare_problem()
        config.declare(PLANNER_TIMING)
        self._is_realtime = config["mode"] == "realtime"
        budget = budget_for(self._period(config.values)) if self._is_realtime else {}
        config.declare(PLANNER_LIVE, budget)
        given = {name: value for name, value in config.given.items() if name in OPTIONS}
        self._settings = resolve_settings(problem, config["preset"], given)
        self._unsized = self._settings  # The most that the sizes which nobody has set may be.
        self._to_size = {"memory_mb", "particles"} - given.keys()
        config.declare(OPTIONS, asdict(self._settings))
        config.declare({"safe_action": Option(tuple(problem.safe_action.tolist()), SAFE_ACTION)})
        self._check_safe_action(config["safe_action"])
        self._adapters = config.declare_adapters()
        config.watch(self._apply)

        self._health = Health(self.get_logger(), time.monotonic)
        self._topics = Topics(self)  # while it is configured
        self._times = 0.0, 0.0  # by its clock and the steady one, when it last rested
        self._runner: Runner | None = None
        self._actions = ActionServers(self)
        self._diagnostics = Topics(self).publisher(DiagnosticArray, "/diagnostics")
        self.create_timer(1.0, self._diagnose, clock=STEADY)
        self.create_service(Trigger, "reset_belief", self._on_reset_belief)
        self.create_service(SetBelief, "set_belief", self._on_reset_belief)
        self._fit_memory()
        self.add_post_set_parameters_callback(self._fit_memory)

    def start(self) -> None:
        if self._config["autostart"]:
            if self.trigger_configure() != TransitionCallbackReturn.SUCCESS:
                raise ValueError(self._health.fault or "The node could not be configured.")
            self.trigger_activate()

    def finish(self) -> None:
        self._actions.has_ended_a_goal = False
        self.on_cleanup(None)
        deadline = time.monotonic() + _FAREWELL_SECONDS * self._actions.has_ended_a_goal
        while time.monotonic() < deadline:  # The client is owed its result.
            self.executor.spin_once(_FAREWELL_SECONDS / 10)

    @property
    def rest_seconds(self) -> float:
        """For which messages may wait, since each turn of the executor is costly."""
        is_resting = self._runner and self._runner.cycle.is_resting and not self._actions.running
        if not (is_resting and self._config["nav2"]):
            return 0.0
        (clock, steady), self._times = self._times, (now(self), time.monotonic())
        clock_rate = (self._times[0] - clock) / (self._times[1] - steady)
        return _REST_SHARE * min(self._period(self._config.values), 0.1) / max(clock_rate, 1.0)

    def on_exception(self, error: Exception) -> None:
        """Of a callback. No request may end the node."""
        self.get_logger().error(f"A callback has raised {error!r}.", throttle_duration_sec=1.0)
        if self._runner:
            self._runner.tell(Stop(f"A callback has raised {error!r}."))

    def on_configure(self, state: Any) -> Any:
        self._health = Health(self.get_logger(), time.monotonic)
        try:
            with progress.told_to(self.get_logger().info):
                self._assemble()
        except Exception as error:  # rclpy would swallow it without a word.
            self._health.fault = f"Cannot configure: {error}"
            self.get_logger().error(self._health.fault)
            self.on_cleanup(None)
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> Any:
        assert self._runner
        self._runner.activate()
        guide = f", with the guide {self._settings.guide}" if self._settings.guide else ""
        self.get_logger().info(
            f"Planning for {self._problem.name} in {self._config['mode']}{guide}."
        )
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        assert self._runner
        self._runner.deactivate()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> Any:
        if self._runner:
            self._runner.close()
        self._runner = None
        self._topics.destroy()
        gc.collect()  # The trees hang in cycles, and Python does not know how large they are.
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def _period(self, values: dict[str, Any]) -> float:
        return values["period"] or self._problem.step_seconds

    def _assemble(self) -> None:
        config, problem = self._config, self._problem
        wiring = make_wiring(self._adapters, problem, config["enable_stamped_cmd_vel"])
        self._check_delays(config.values)
        if self._is_realtime:
            check_timing(config.values, self._period(config.values))
        elif wiring.inputs:
            raise ValueError("inputs come at their own rates, so they need mode:=realtime.")
        if self._is_realtime and "particles" in self._to_size:
            count = particles_for(problem, self._unsized, self._period(config.values))
            self._fit("particles", count)
            if count < self._unsized.particles:
                self.get_logger().info(f"The period has time for {count} particles.")
        say, period = self.get_logger().info, self._period(config.values)
        planner = Agent(problem, "default", None, say, period, **asdict(self._settings))
        self._runner = Runner(
            self, self._topics, config, planner, wiring, self._health, self._actions
        )
        config.warn_of_unused_overrides()

    def _fit_memory(self, changed: Any = ()) -> None:
        most = self._unsized.changed({"threads": self._settings.threads})
        self._fit(
            "memory_mb", memory_for(most, self._config["seconds"], self._config["simulations"])
        )

    def _fit(self, name: str, size: int) -> None:
        if name in self._to_size and size != self._config[name]:
            self.set_parameters([Parameter(name, value=size)])
            self._to_size.add(name)

    def _apply(self, changes: dict[str, Any]) -> None:
        """Check all changes before any takes effect."""
        model, others = split_model(changes)
        runner, code = self._runner, code_of(self._problem)
        is_active = runner is not None and runner.cycle.state is not State.INACTIVE
        if is_active and (fixed := others.keys() & PLANNER_TIMING.keys()):
            raise ValueError(f"{min(fixed)} cannot change while the planner is active.")
        values = self._config.values | changes
        if runner and self._is_realtime:
            check_timing(values, self._period(values))
        self._check_delays(values)
        if "safe_action" in others:
            self._check_safe_action(others["safe_action"])
        tuning = {name: value for name, value in others.items() if name in OPTIONS}
        settings = self._settings.changed(tuning)
        code.heuristic(settings.heuristic)
        check_limit(self._problem, settings)
        if tuning.get("guide"):
            read_guide(settings.guide, self._problem)
        if runner and tuning:
            check_memory(self._problem, settings, held=self._settings.memory_mb)
        if "period" in others and "period" in self._problem.options:
            model["period"] = self._period(others)
        if runner and model and "derive" in code.hooks and self._is_realtime:
            runner.tell(Stop())  # Deriving may take long, and no tick comes meanwhile.
        if model:
            self._problem.set_parameters(**model)
        self._settings = settings
        self._to_size -= tuning.keys()
        if runner and tuning:
            runner.tell(Reconfigure(tuning))
        if runner and runner.recording:
            runner.recording.change(changes)

    def _check_delays(self, values: dict[str, Any]) -> None:
        for name, seconds in (values | self._adapters).items():
            is_of_an_input = name.startswith("inputs.") and name.split(".")[2:] == ["delay"]
            if name in ("command_delay", "command_lag") or is_of_an_input:
                steps_of(name, float(seconds), self._period(values))

    def _check_safe_action(self, action: tuple[float, ...]) -> None:
        try:
            self._problem.action_space.member(action)
        except ValueError as error:
            raise ValueError(f"safe_action is out of bounds. {error}") from None

    def _on_reset_belief(self, request: Any, response: Any) -> Any:
        space, settings = self._problem.state_space, self._settings
        try:
            if self._runner is None:
                raise ValueError("The planner is not configured, so it has no belief.")
            particles = None
            if isinstance(request, SetBelief.Request):
                particles = requested_particles(request, space, settings.particles, settings.seed)
            self._runner.tell(Restart(particles))
            response.success = True
        except ValueError as error:
            response.message = str(error)
        return response

    def _diagnose(self) -> None:
        runner, health, hint = self._runner, self._health, ""
        for topic, hint in mismatches(self, self._topics):
            health.warn(f"mismatch {topic}", hint)
        if runner and (health.fault or runner.cycle.state not in (State.DRIVING, State.IDLE)):
            runner.publish_halt("fault" if health.fault else "waiting")
        status = status_of(health, runner.cycle if runner else None, hint)
        status.name, status.hardware_id = self.get_fully_qualified_name(), self._problem.name
        stamped = header(self, self._config["frame_id"])
        self._diagnostics.publish(DiagnosticArray(header=stamped, status=[status]))


make_node = PlannerNode
