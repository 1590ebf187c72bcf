"""The life of a node's process: start, spin, and a clean end on Ctrl-C."""

import gc
import importlib.util
import os
import signal
import sys
import time
from contextlib import suppress
from importlib import import_module
from typing import Any

from ..extras import numba_trouble

_SPIN_SECONDS, _MOST_ROUNDS = 0.2, 100
_MODULES = {
    "planner": ".planner.node",
    "simulator": ".simulators.problem_node",
    "base_simulator": ".simulators.base_node",
    "viewer": ".viewer",
}


def run(executable: str) -> int:
    """Run one of the nodes, and return its exit status."""
    # Idle BLAS threads spin, and would take a core from the search.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A command should not wait the default 5 ms for the GIL.
    sys.setswitchinterval(0.0005)
    node, is_spinning, is_interrupted = None, False, False

    def on_signal(*_: Any) -> None:
        # Under a launch file Ctrl-C comes twice, and the second must not break the shutdown.
        nonlocal is_interrupted
        is_first, is_interrupted = not is_interrupted, True
        if is_first and not is_spinning:
            raise KeyboardInterrupt

    try:
        for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, on_signal)
        if trouble := numba_trouble():
            if not is_interrupted:
                print(f"advt_{executable}: {trouble}", file=sys.stderr)
            return int(not is_interrupted)
        import rclpy

        if not importlib.util.find_spec("rclpy.event_handler"):
            raise ValueError("This ROS 2 is too old: advt_ros needs Jazzy or a later one.")
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
        from rclpy.signals import SignalHandlerOptions

        # With rclpy's own handler the context would be gone before the safe action is out.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = import_module(_MODULES[executable], __package__).make_node()
        node.start()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        gc.freeze()  # A full collection through all of Numba's objects would take several ticks.
        is_spinning = True
        while not is_interrupted and not node.is_finished:
            try:
                if rest := getattr(node, "rest_seconds", 0.0):
                    time.sleep(rest)
                    _spin_until_idle(executor)
                else:
                    executor.spin_once(_SPIN_SECONDS)
            except _rclpy.RCLError as error:  # Jazzy raises one for an invalid lifecycle request.
                node.get_logger().error(str(error), throttle_duration_sec=1.0)
            except Exception as error:
                if not hasattr(node, "on_exception") or not rclpy.ok():
                    raise
                node.on_exception(error)
        return 0
    except KeyboardInterrupt:
        return 0
    except Exception as error:
        from ..model.problem import ModelError

        if is_interrupted:  # An import or the compiler may have wrapped the interrupt.
            return 0
        if not isinstance(error, ValueError | ModelError | OSError | MemoryError):
            raise
        print(f"advt_{executable}: {error}", file=sys.stderr)
        return 1
    finally:
        is_interrupted = True
        if node is not None:
            node.finish()
            node.destroy_node()
            rclpy.shutdown()
        for number in signal.SIGINT, signal.SIGTERM:  # Python would restore the deadly default.
            signal.signal(number, signal.SIG_IGN)


def _spin_until_idle(executor: Any) -> None:
    from rclpy.executors import TimeoutException
    from rclpy.subscription import Subscription

    for _ in range(_MOST_ROUNDS):
        may_have_more = False
        with suppress(TimeoutException):
            while True:
                handler, entity, _ = executor.wait_for_ready_callbacks(timeout_sec=0.0)
                handler()
                handler.result()
                # A round takes one message of each queue, and a new time may make timers due.
                if isinstance(entity, Subscription):
                    may_have_more |= entity.qos_profile.depth > 1 or entity.topic == "/clock"
        if not may_have_more:
            return
