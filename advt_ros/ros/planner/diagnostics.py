"""The planner's state on /diagnostics, once a second."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from ...control.cycle import Cycle
from ...control.health import Health


def status_of(health: Health, cycle: Cycle | None, hint: str) -> Any:
    """ERROR means that a fault holds the robot stopped; WARN, that it runs on with some loss."""
    level, message = DiagnosticStatus.OK, cycle.state.value if cycle else "Not configured."
    if health.fault:
        level, message = DiagnosticStatus.ERROR, f"{health.fault} {hint}".strip()
    elif warning := hint or health.warning:
        level, message = DiagnosticStatus.WARN, warning
    figures = health.figures | (cycle.figures if cycle else {})
    values = [KeyValue(key=key, value=f"{value:.6g}") for key, value in figures.items()]
    return DiagnosticStatus(level=level, message=message, values=values)
