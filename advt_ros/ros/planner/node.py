"""The planner node: its parameters, its lifecycle, and the wiring of its parts."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_srvs.srv import Trigger

from ...model.problem import code_of
from ...msg import Observation
from ...planner.defaults import resolve_settings
from ...planner.open_planner import OpenPlanner
from ...settings.nodes import (
    ADAPTER_GROUPS,
    PLANNER_FIXED,
    PLANNER_LIVE,
    PLANNER_TIMING,
    SAFE_ACTION,
)
from ...settings.options import Option
from ...settings.parameter_files import PLANNER, split_model
from ...settings.schema import BUDGET, OPTIONS
from ...srv import SetBelief
from ..common import OVERRIDABLE, RELIABLE, header
from ..parameters import NodeParameters
from ..wiring.adapters import make_adapters
from ..wiring.commands import Commands
from ..wiring.events import Events
from ..wiring.reports import Reports
from ..wiring.sensors import Sensors
from .beliefs import requested_particles
from .health import Health
from .lockstep import Lockstep
from .loop import PLANNING, Loop, Parts
from .realtime import Realtime, check_timing

_WATCHDOG_SECONDS = 0.05
_SEARCH_SHARE = 0.8  # of a short period, when no budget is given


class PlannerNode(LifecycleNode):
    is_finished = False

    def __init__(self) -> None:
        super().__init__(PLANNER)
        self._config = config = NodeParameters(self)
        config.declare(PLANNER_FIXED, read_only=True)
        self._problem = problem = config.declare_problem()
        given = {name: value for name, value in config.given.items() if name in OPTIONS}
        self._settings = resolve_settings(problem, config["preset"], given)
        config.declare(OPTIONS, asdict(self._settings))
        config.declare(PLANNER_TIMING)
        fitting = min(BUDGET["seconds"].default, _SEARCH_SHARE * self._period(config.values))
        config.declare(PLANNER_LIVE, {"seconds": fitting} if self._is_realtime else {})
        config.declare({"safe_action": Option(tuple(problem.safe_action.tolist()), SAFE_ACTION)})
        self._check_safe_action(config["safe_action"])
        self._adapters = config.declare_adapters()
        config.watch(self._apply)

        self._health = Health(self.get_logger())
        self._parts: Parts | None = None
        self._loop: Loop | None = None
        self._while_configured: list[Callable[[], Any]] = []  # how to undo each part
        self._while_active: list[Any] = []  # timers
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self.create_timer(1.0, self._diagnose, clock=self._steady)
        self.create_service(Trigger, "reset_belief", self._on_reset_belief)
        self.create_service(SetBelief, "set_belief", self._on_reset_belief)

    def start(self) -> None:
        if self._config["autostart"]:
            if self.trigger_configure() != TransitionCallbackReturn.SUCCESS:
                raise ValueError(self._health.fault or "The node could not be configured.")
            self.trigger_activate()

    def finish(self) -> None:
        self._release()

    def on_configure(self, state: Any) -> Any:
        self._health = Health(self.get_logger())
        try:
            self._assemble()
        except Exception as error:  # rclpy would swallow it without a word.
            self._health.fault = f"Cannot configure: {error}"
            self.get_logger().error(self._health.fault)
            self._release()
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> Any:
        assert self._loop and self._parts
        self._loop.activate()
        jobs = [(_WATCHDOG_SECONDS, self._loop.watch)]
        if self._config["command_rate"] and any(n.startswith("outputs.") for n in self._adapters):
            jobs.append((1 / self._config["command_rate"], self._parts.commands.hold))
        self._while_active = [self.create_timer(*job, clock=self._steady) for job in jobs]
        self.get_logger().info(f"Planning for {self._problem.name} in {self._config['mode']}.")
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        while self._while_active:
            self.destroy_timer(self._while_active.pop())
        if self._loop and self._parts and self._loop.is_active:
            self._loop.deactivate()
            self._parts.commands.flush(Duration(seconds=0.5))
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> Any:
        self._release()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    @property
    def _is_realtime(self) -> bool:
        return self._config["mode"] == "realtime"

    def _period(self, values: dict[str, Any]) -> float:
        return values["period"] or self._problem.step_seconds

    def _assemble(self) -> None:
        config, problem, health = self._config, self._problem, self._health
        inputs, outputs, events, own_reports = (
            make_adapters(group, self._adapters, problem, config["enable_stamped_cmd_vel"])
            for group in ADAPTER_GROUPS
        )
        if self._is_realtime:
            check_timing(config.values, self._period(config.values))
        elif inputs:
            raise ValueError("inputs come at their own rates, so they need mode:=realtime.")
        self.get_logger().info(
            "Loading the compiled code. A first start compiles it, in some 30 s."
        )
        planner = OpenPlanner(problem, **asdict(self._settings))

        undo = self._while_configured.append
        undo((commands := Commands(self, config, problem, outputs, health)).destroy)
        undo((sensors := Sensors(self, problem, inputs, health)).destroy)
        undo((reports := Reports(self, planner, own_reports, config["frame_id"], health)).destroy)
        self._parts = Parts(self, config, planner, commands, sensors, reports, health)
        self._loop = loop = (Realtime if self._is_realtime else Lockstep)(self._parts)
        undo(loop.close)
        undo(Events(self, planner, events, config["frame_id"], health, loop.reset_belief).destroy)
        subscription = self.create_subscription(
            Observation,
            "observation",
            loop.on_observation,
            RELIABLE,
            qos_overriding_options=OVERRIDABLE,
        )
        undo(lambda: self.destroy_subscription(subscription))

    def _release(self) -> None:
        self.on_deactivate(None)
        self._loop = self._parts = None
        while self._while_configured:
            self._while_configured.pop()()

    def _apply(self, changes: dict[str, Any]) -> None:
        """Check all changes before any takes effect."""
        model, others = split_model(changes)
        if self._loop and self._loop.is_active and (fixed := others.keys() & PLANNER_TIMING.keys()):
            raise ValueError(f"{min(fixed)} cannot change while the planner is active.")
        if self._loop and self._is_realtime:
            values = self._config.values | changes
            check_timing(values, self._period(values))
        if "safe_action" in others:
            self._check_safe_action(others["safe_action"])
        tuning = {name: value for name, value in others.items() if name in OPTIONS}
        settings = self._settings.changed(tuning)
        code_of(self._problem).heuristic(settings.heuristic)
        if "period" in others and "period" in self._problem.options:
            model["period"] = self._period(others)
        if (
            model
            and code_of(self._problem).hooks.get("derive")
            and self._is_realtime
            and self._while_active
        ):
            assert self._parts
            self._parts.commands.stop()  # Deriving may take long, and no tick comes meanwhile.
        if model:
            self._problem.set_parameters(**model)
        self._settings = settings
        if tuning and self._loop:
            self._loop.configure(tuning)

    def _check_safe_action(self, action: tuple[float, ...]) -> None:
        try:
            self._problem.action_space.member(action)
        except ValueError as error:
            raise ValueError(f"safe_action is out of bounds. {error}") from None

    def _on_reset_belief(self, request: Any, response: Any) -> Any:
        space, settings = self._problem.state_space, self._settings
        try:
            if self._loop is None:
                raise ValueError("The planner is not configured, so it has no belief.")
            self._loop.reset_belief(
                requested_particles(request, space, settings.particles, settings.seed)
                if isinstance(request, SetBelief.Request)
                else None
            )
            response.success = True
        except ValueError as error:
            response.message = str(error)
        return response

    def _diagnose(self) -> None:
        activity = self._loop.activity if self._loop else "Not configured."
        if self._parts and (self._health.fault or activity != PLANNING):
            self._parts.reports.publish_halt("fault" if self._health.fault else "waiting")
        ages = self._loop.input_ages() if self._loop else {}
        status = self._health.status(self.get_fully_qualified_name(), activity, ages)
        status.hardware_id = self._problem.name
        stamped = header(self, self._config["frame_id"])
        self._diagnostics.publish(DiagnosticArray(header=stamped, status=[status]))


make_node = PlannerNode
