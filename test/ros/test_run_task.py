"""Tasks, and what must not keep an old command alive, over real DDS."""

import math
import re
import time
from pathlib import Path

import dock
import pytest
from action_msgs.msg import GoalStatus
from advt_ros.action import RunTask
from advt_ros.msg import Risk
from geometry_msgs.msg import Twist
from late_cart import TICK, Physics
from rcl_interfaces.srv import SetParameters
from rclpy.action import ActionClient
from rclpy.parameter import Parameter
from sensor_msgs.msg import Range
from std_msgs.msg import Header

WIRED = {"problem": dock.PROBLEM, "mode": "realtime", "seconds": 0.01, "sensor_timeout": 1.0} | {
    "inputs.sonar.type": "sensor_msgs/msg/Range",
    "inputs.sonar.fields.range": "range",
    "outputs.cmd_vel.type": "geometry_msgs/msg/Twist",
    "outputs.cmd_vel.fields.speed": "linear.x",
}


class Cart:
    def __init__(self, graph, body):
        self.graph, self.body, self.moved_to = graph, body, time.monotonic()
        self.commands = graph.listen(Twist, "cmd_vel")
        self.sonar = graph.node.create_publisher(Range, "sonar", 10)
        self.client = ActionClient(graph.node, RunTask, "run_task")
        graph.every(0.02, self.step)

    @property
    def command(self):
        return self.commands[-1].linear.x if self.commands else 0.0

    def step(self):
        while self.moved_to < time.monotonic():
            self.body.move(self.command)
            self.moved_to += TICK
        self.sonar.publish(Range(header=Header(stamp=self.graph.stamp()), range=self.body.gap))

    def start(self, timeout=0.0, **values):
        self.graph.until(self.client.server_is_ready)
        parameters = [Parameter(k, value=v).to_parameter_msg() for k, v in values.items()]
        goal, feedback = RunTask.Goal(parameters=parameters, timeout=timeout), []
        sent = self.client.send_goal_async(goal, lambda m: feedback.append(m.feedback))
        self.graph.until(sent.done)
        return sent.result(), sent.result().get_result_async(), feedback

    def end_of(self, goal):
        self.graph.until(goal[1].done)
        return goal[1].result().status, goal[1].result().result


def test_a_late_cart_runs_its_tasks(graph):
    cart = Cart(graph, Physics(1.5, delay=0.38))
    node = graph.planner(wait_for_task=True, command_delay=0.38, **WIRED)
    risks = graph.listen(Risk, "risk")
    assert cart.body.gap == 1.5
    goal = cart.start(gap=0.6)
    for wrong, cause in ({"gaps": 1.0}, "'gap'"), ({"gap": "near"}, "number"):
        status, result = cart.end_of(cart.start(**wrong))
        assert (status, result.outcome) == (GoalStatus.STATUS_ABORTED, result.FAULTED)
        assert cause in result.message
    status, result = cart.end_of(goal)
    assert (status, result.outcome) == (GoalStatus.STATUS_SUCCEEDED, result.SUCCEEDED)
    assert result.certainty >= 0.9
    assert cart.body.gap == pytest.approx(0.6, abs=0.15)
    assert goal[2][0].step < goal[2][-1].step <= result.steps
    assert max(each.expected_return for each in goal[2][2:]) > 0

    assert math.isnan(goal[2][-1].failure_chance) and not risks

    assert graph.set("max_failure", 0.05).successful
    limited = cart.start(1.0, gap=50.0)
    assert cart.end_of(limited)[1].outcome == result.TIMED_OUT
    assert 0 <= limited[2][-1].failure_chance <= 0.05
    assert (risks[-1].max_failure, risks[-1].keeps_limit) == (0.05, True)
    first, second = cart.start(), cart.start()
    assert cart.end_of(first)[1].outcome == result.CANCELLED
    graph.until(lambda: cart.command < -0.5)
    second[0].cancel_goal_async()
    status, result = cart.end_of(second)
    assert (status, result.outcome) == (GoalStatus.STATUS_CANCELED, result.CANCELLED)
    graph.until(lambda: cart.command == 0)

    last = cart.start()
    graph.until(lambda: cart.command < -0.5)
    client = graph.node.create_client(SetParameters, "advt_planner/set_parameters")
    graph.until(client.service_is_ready)
    for size in [17, 18] * 15:
        change = Parameter("memory_mb", value=size).to_parameter_msg()
        answer = client.call_async(SetParameters.Request(parameters=[change]))
        graph.until(answer.done)
    assert not graph.next(graph.actions, lambda action: not action.safe).safe
    node.send_interrupt()
    status, result = cart.end_of(last)
    assert (status, result.outcome) == (GoalStatus.STATUS_ABORTED, result.FAULTED)
    assert node.popen.wait(30) == 0


def test_a_converter_that_hangs_is_named_and_the_robot_stops_while_it_still_hangs(graph):
    graph.env["PYTHONPATH"] += f":{Path(dock.__file__).parent}"
    cart = Cart(graph, Physics(1.5))
    wiring = WIRED | {"inputs.sonar.converter": "dock:Hanging", "search_timeout": 0.5}
    node = graph.planner(**wiring, **{"outputs.cmd_vel.converter": "dock:Hanging"})
    for topic in "sonar", "cmd_vel":
        graph.until(lambda topic=topic: f"The converter of {topic} hangs" in node.log)
        hung_at = time.monotonic()
        graph.until(lambda: cart.command == 0)
        assert time.monotonic() - hung_at < 3  # of the 3.5 s that are left
        assert graph.set("model.gap", 50.0).successful
    graph.until(lambda: cart.command < -0.5)


def test_lifecycle_cycles_leak_no_planner(graph):
    node = graph.planner(**WIRED | {"memory_mb": 64})

    def mebibytes_after(cycles):
        for label in ["deactivate", "cleanup", "configure", "activate"] * cycles:
            assert graph.transition(label)
        status = Path(f"/proc/{node.popen.pid}/status").read_text()
        return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1024

    assert -mebibytes_after(2) + mebibytes_after(10) < 20
