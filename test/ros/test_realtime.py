"""Real time and its faults, over real DDS. No test here judges speed."""

import itertools
import math
import random
import re
import signal
import time

import cart
import pytest
from advt_ros.msg import Action, Observation
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, WrenchStamped
from graph import COMPILING, SMALL
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, Range
from std_msgs.msg import Float64, Header
from toys import REPOSITORY

from advt_ros.messages.conventions import stamp_of
from advt_ros.ros.common import now

CART = {"problem": cart.PROBLEM, "mode": "realtime", "max_depth": 1, "exploration": 0.01}
CART |= {"seconds": 0.02}
WIRED = CART | {
    "inputs.sonar.type": "sensor_msgs/msg/Range",
    "inputs.sonar.fields.left": "range",
    "inputs.sonar.max_age": 0.5,
    "inputs.gauge.type": "std_msgs/msg/Float64",
    "inputs.gauge.fields.right": "data",
    "inputs.gauge.scale.right": 0.01,
    "outputs.cmd_vel.type": "geometry_msgs/msg/Twist",
    "outputs.cmd_vel.fields.speed": "linear.x",
    "outputs.cmd_vel.scale.speed": 10,
}


class Robot:
    """Standard topics only: a best-effort sonar, a reliable gauge, and cmd_vel."""

    def __init__(self, graph, rate=50):
        self.graph, self.commands = graph, graph.listen(Twist, "cmd_vel")
        self.sonar = graph.node.create_publisher(Range, "sonar", qos_profile_sensor_data)
        self.gauge = graph.node.create_publisher(Float64, "gauge", 10)
        self.timer = graph.every(1 / rate, self.send)

    def send(self, reading=2.0, stamp=None):
        self.sonar.publish(Range(header=Header(stamp=stamp or self.graph.stamp()), range=reading))

    def drives(self, sign=1):
        return self.graph.next(self.commands, lambda command: sign * command.linear.x > 0.5)

    def stops(self):
        return self.graph.next(self.commands, lambda command: command.linear.x == 0)


def is_error(cause):
    return lambda status: status.level == status.ERROR and cause in status.message


def test_silence_stops_the_robot_and_planning_resumes_with_the_sensors(graph):
    planner = graph.planner(**WIRED)
    robot = Robot(graph)
    robot.drives()
    graph.until(lambda: "No reading on gauge" in planner.log)  # One of the two is enough.
    assert graph.status(lambda status: status.level == status.WARN)
    robot.timer.cancel()
    robot.stops()
    status = graph.status(is_error("sonar"))
    keys = " ".join(pair.key for pair in status.values)
    assert all(word in keys for word in ("latency", "missed", "age of sonar", "sample", "recov"))
    robot.timer.reset()
    graph.every(0.02, lambda: robot.gauge.publish(Float64(data=200.0)))
    robot.drives()
    assert graph.status(lambda status: status.level != status.ERROR)
    assert all(abs(command.linear.x) <= 1 for command in robot.commands)


def test_a_required_sensor_stops_the_robot_on_its_own(graph):
    graph.planner(**WIRED, **{"inputs.gauge.required": True})
    robot = Robot(graph)
    gauge = graph.every(0.02, lambda: robot.gauge.publish(Float64(data=200.0)))
    robot.drives()
    steps = itertools.count(1)
    graph.every(0.05, lambda: graph.observe(0, next(steps), [0, 0]))  # This is no substitute.
    gauge.cancel()
    robot.stops()
    assert graph.status(is_error("gauge"))


def test_a_terminal_message_ends_an_episode_that_sensors_started(graph):
    graph.planner(**WIRED)
    robot = Robot(graph)
    robot.drives()
    graph.every(0.05, lambda: graph.observe(0, 0, terminal=True))
    robot.stops()
    count = len(robot.commands)
    graph.pause(0.5)
    assert {command.linear.x for command in robot.commands[count:]} == {0}


@pytest.mark.parametrize("fault", [cart.NAN, cart.RAISE])
def test_a_broken_model_stops_the_robot_until_it_works_again(graph, fault):
    graph.planner(**WIRED)
    robot = Robot(graph)
    robot.drives()
    graph.set("model.fault", fault)
    robot.stops()
    assert graph.status(is_error("step"))
    graph.set("model.goal", -50)
    graph.set("model.fault", 0)
    robot.drives(sign=-1)


def test_a_hung_search_stops_the_robot_misses_ticks_and_lets_the_node_end(graph):
    planner = graph.planner(**WIRED)
    robot = Robot(graph)
    robot.drives()
    graph.set("model.fault", cart.HANG)
    robot.stops()
    status = graph.status(is_error("hangs"))
    assert next(float(pair.value) for pair in status.values if pair.key == "missed ticks") > 0
    assert planner.interrupt() == 0


def test_the_last_command_before_deactivation_and_shutdown_is_the_safe_one(graph):
    planner = graph.planner(safe_action=[-0.01], **WIRED)
    robot = Robot(graph)
    for end in lambda: graph.transition("deactivate"), lambda: planner.interrupt() == 0:
        robot.drives()
        assert not graph.set("period", 0.2).successful
        assert "cannot fit" in graph.set("seconds", 0.05).reason
        assert end()
        graph.pause(0.4)
        assert robot.commands[-1].linear.x == pytest.approx(-0.1)
        assert planner.popen.poll() == 0 or graph.transition("activate")


def test_a_flood_is_one_reading_for_each_tick(graph):
    graph.planner(**WIRED | {"particles": 5000, "model.goal": 2})
    Robot(graph, rate=1000)
    belief = graph.next(graph.beliefs, lambda belief: belief.step > 60)
    steady = math.sqrt(0.05 * 1.0)  # Kalman's limit for one reading a step; twenty give half of it
    assert belief.deviation[0] > 0.75 * steady


def test_no_reading_is_used_twice_and_bad_ones_are_named(graph):
    planner = graph.planner(sensor_timeout=60, **WIRED | {"particles": 5000})
    robot = Robot(graph)
    robot.timer.cancel()
    graph.until(robot.sonar.get_subscription_count)
    graph.pause(0.3)
    stamp = graph.stamp()
    echo = graph.every(0.01, lambda: robot.send(stamp=stamp))
    once = graph.next(graph.beliefs, lambda belief: belief.step >= 8)
    assert once.deviation[0] == pytest.approx(math.sqrt(0.5 + once.step * 0.0025), abs=0.04)
    echo.cancel()

    def aged(seconds):
        return Time(sec=graph.stamp().sec + seconds)

    for send, cause in [
        (lambda: robot.send(500.0), "left must be from -100 to 100"),
        (lambda: robot.gauge.publish(Float64(data=math.inf)), "right must be finite"),
        (lambda: robot.send(stamp=aged(-1000)), "too old (1e+03 s)"),
        (lambda: robot.send(stamp=aged(1000)), "ahead of the clock"),
        (lambda: robot.send(stamp=aged(-1)), "too old (1."),
    ]:
        timer = graph.every(0.05, send)
        graph.until(lambda cause=cause: cause in planner.log)
        timer.cancel()
    later = graph.next(graph.beliefs)
    assert later.deviation[0] > once.deviation[0]  # None of them has taught it anything.


def test_it_ticks_on_simulated_time_and_outlives_a_jump_back(graph):
    clock, now = graph.node.create_publisher(Clock, "/clock", 10), [100.0]
    planner = graph.planner(use_sim_time=True, period=10.0, **WIRED | {"inputs.sonar.max_age": 10})
    robot = Robot(graph)
    robot.timer.cancel()

    def advance():
        now[0] += 0.25
        stamp = Time(sec=int(now[0]), nanosec=int(now[0] % 1 * 1e9))
        clock.publish(Clock(clock=stamp))
        robot.send(stamp=stamp)

    timer = graph.every(0.004, advance)
    graph.until(lambda: len(graph.actions) > 8)
    stamps = [action.header.stamp.sec for action in graph.actions[1:]]
    assert sorted(b - a for a, b in itertools.pairwise(stamps))[3] == pytest.approx(10, abs=1)
    timer.cancel()
    graph.pause(0.3)
    count, before = len(graph.actions), graph.beliefs[-1]
    graph.pause(0.5)
    assert len(graph.actions) == count  # Time stands still.
    now[0] = 5.0
    timer.reset()
    after = graph.next(graph.beliefs, lambda belief: belief.header.stamp.sec < 100)
    assert "jumped back" in planner.log
    assert after.mean[0] == pytest.approx(before.mean[0], abs=0.5)
    assert after.deviation[0] < 0.6


def test_a_missed_tick_is_skipped_and_counted(graph):
    planner = graph.planner(**WIRED)
    Robot(graph).drives()
    graph.next(graph.actions)
    missed = graph.next(graph.statistics).missed_ticks
    planner.popen.send_signal(signal.SIGSTOP)
    time.sleep(0.4)
    planner.popen.send_signal(signal.SIGCONT)
    graph.next(graph.statistics, lambda statistics: statistics.missed_ticks >= missed + 6)
    graph.until(lambda: any(b.step - a.step >= 6 for a, b in itertools.pairwise(graph.actions)))


def test_episodes_run_with_a_fifth_of_the_messages_lost(graph):
    dice = random.Random(0)
    for kind, source, target in (
        (Observation, "far/observation", "observation"),
        (Action, "action", "far/action"),
    ):
        relay = graph.node.create_publisher(kind, target, 10)
        graph.node.create_subscription(
            kind, source, lambda m, r=relay: dice.random() < 0.2 or r.publish(m), 10
        )
    truth = {"problem": cart.PROBLEM, "mode": "realtime", "episodes": 4}
    graph.planner(**CART)
    simulator = graph.start("simulator", "-r", "__ns:=/far", **truth)
    graph.until(lambda: simulator.popen.poll() == 0)
    planned = [action for action in graph.actions if not action.safe]
    assert len(planned) > 60
    assert sum(action.values[0] > 0.05 for action in planned) > 0.8 * len(planned)
    late = [belief.deviation[0] for belief in graph.beliefs if belief.step >= 15]
    assert 0.1 < min(late) <= max(late) < 0.35


def test_a_start_is_answered_again_even_after_the_ticks_have_begun(graph):
    graph.planner(**CART)
    graph.ask(0, 0)
    graph.next(graph.actions, lambda action: action.step >= 2)
    assert not graph.ask(0, 0).safe


def test_either_node_may_be_killed_and_restarted(graph):
    planner, truth = graph.planner(**CART), {"problem": cart.PROBLEM, "mode": "realtime"}
    simulator = graph.start("simulator", **truth)
    graph.next(graph.actions, lambda action: action.episode == 1 and action.step >= 3)
    simulator.kill()
    assert graph.status(is_error("observation"))
    assert graph.actions[-1].safe
    observations = graph.listen(Observation, "observation")
    graph.start("simulator", **truth)
    graph.next(graph.actions, lambda action: action.episode == 0 and not action.safe)
    # A simulator that has yet to hear its first command would begin again with the next planner.
    graph.next(observations, lambda observation: observation.step > 0)
    planner.kill()
    killed = now(graph.node)
    graph.start("planner", **CART | SMALL)
    # The probe may hear the old node late and miss the new one's first steps, so stamps decide.
    new = graph.next(graph.actions, lambda a: stamp_of(a) > killed and not a.safe)
    assert new.episode > [a for a in graph.actions if stamp_of(a) < killed][-1].episode


def test_the_lander_flies_on_standard_topics(graph):
    topics = {"odom": Odometry, "imu": Imu, "range": Range, "wrench": WrenchStamped}
    heard = {
        name: graph.listen(kind, name, qos_profile_sensor_data) for name, kind in topics.items()
    }
    observations = graph.listen(Observation, "observation")
    demo = graph.run(REPOSITORY / "scripts/demo", "lunar_lander", "mode:=realtime", "episodes:=2")
    graph.until(lambda: demo.popen.poll() is not None, COMPILING)
    assert demo.popen.poll() == 0
    assert len(re.findall(r"episode \d: ", demo.log)) == 2
    assert len(heard["imu"]) > len(heard["odom"]) > len(heard["range"]) > 0
    assert max(message.wrench.force.z for message in heard["wrench"]) > 10
    assert all(message.step == 0 or message.terminal for message in observations)
    assert min(belief.deviation[1] for belief in graph.beliefs) < 0.6  # It has read the altimeter.
    assert graph.actions[-1].safe
