"""Each part of navigation by itself, in a room whose scans are worked out from its walls."""

import cmath
import math

import numpy as np
import pytest

from advt_ros import load_problem
from advt_ros.navigation import safety
from advt_ros.navigation.geometry import NO_POINTS, between, compose
from advt_ros.navigation.grids import map_tables
from advt_ros.navigation.localisation import states
from advt_ros.navigation.localisation.hypotheses import Hypotheses
from advt_ros.navigation.localisation.localiser import Localiser
from advt_ros.navigation.localisation.sensor_model import Causes, Rays
from advt_ros.navigation.localisation.states import State, Verdict
from advt_ros.navigation.maps import Map
from advt_ros.navigation.perception.obstacles import Obstacles
from advt_ros.navigation.perception.odometry import Odometry
from advt_ros.navigation.perception.scan import Scan
from advt_ros.navigation.planning.costmap import Costmap
from advt_ros.navigation.planning.costs import clearance_cost
from advt_ros.navigation.planning.goals import GoalError

ROOM = [(0, 0, 7, 0.1), (0, 4.9, 7, 5), (0, 0, 0.1, 5), (6.9, 0, 7, 5), (0, 0, 2, 1.5)]
PANE, HERE, STILL = (3, 3, 6, 3.1), np.array([4.0, 2.0, 0.3]), np.zeros(3)


def problem_with(boxes, turn=0.0, **parameters):
    cells = np.zeros((100, 140), dtype=np.int8)
    for left, bottom, right, top in np.rint(np.array(boxes) / 0.05).astype(int):
        cells[bottom:top, left:right] = 100
    problem = load_problem("navigation", map="topic", **parameters)
    problem.set_parameters(**map_tables(Map(cells, 0.05, (0.0, 0.0, turn))))
    return problem


@pytest.fixture(scope="module")
def p():
    return problem_with(ROOM).parameters


def scan_at(pose, boxes=ROOM):
    """By the slab test."""
    rays = np.exp(1j * (pose[2] + (np.arange(360) + 0.5) * math.tau / 360))[:, None, None]
    corners = np.reshape(boxes, (-1, 2, 2)) - pose[:2]
    x, y = corners[..., 0] / rays.real, corners[..., 1] / rays.imag
    near, far = np.maximum(x.min(2), y.min(2)), np.minimum(x.max(2), y.max(2))
    ranges = np.where((near > 0) & (near < far), near, np.inf).min(axis=1)
    return Scan(0j, math.tau / 720, math.tau / 360, np.where(ranges < 5, ranges, np.inf), 5.0)


def test_a_scan_tells_what_is_free_hidden_and_unseen():
    half = Scan(0j, -math.pi / 2, math.pi / 180, np.full(181, 2.0), 5.0, blind=0.2)
    beyond = half.beyond(np.array([1.5, 3, -1, 0.1, 6], dtype=complex))
    assert beyond == pytest.approx([0.5, -1, math.nan, math.nan, math.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("mapped", "real", "cause"),
    [
        (ROOM, [*ROOM, PANE], "unmapped"),
        ([*ROOM, PANE], ROOM, "behind_glass"),
        ([*ROOM, PANE], [*ROOM, (3, 4, 6, 4.1)], "unexplained"),
        (ROOM, ROOM[1:], "swallowed"),
    ],
)
def test_the_sensor_model_names_why_rays_disagree(mapped, real, cause):
    p = problem_with(mapped).parameters
    weights = Causes(*Rays.of(scan_at(HERE, real), p).causes(HERE[None], p)[0, :-1])._asdict()
    assert weights.pop("wall") > 10
    assert max(weights, key=weights.get) == cause


@pytest.mark.parametrize("turn", [0.0, 1.0])
def test_matching_finds_the_pose_and_is_unsure_only_along_a_corridor(turn):
    corridor = [(0, 1, 7, 1.1), (0, 2.9, 7, 3)]
    endless = [(-20, bottom, 20, top) for _, bottom, _, top in corridor]
    for mapped, real, along in (ROOM, ROOM, 0.0), (corridor, endless, 0.2):
        p = problem_with(mapped, turn).parameters
        rays = Rays.of(scan_at(HERE, real), p)
        guess = compose((0, 0, turn), HERE + np.array([0.2, -0.2, 0.1]))
        rays = rays._replace(ends=rays.hits[abs(rays.hits) < 2.6 + 9 * (not along)])
        rays = rays._replace(stds=rays.stds[: len(rays.ends)])
        pose, covariance, _ = Hypotheses.at(guess[None], 0.2).matched(rays, p).take(0)
        assert between((0, 0, turn), pose) == pytest.approx(
            HERE + np.array([along, 0, 0]), abs=0.03
        )
        assert (np.linalg.eigvalsh(covariance).max() > 0.03) == bool(along)


def test_the_table_lets_only_a_proof_confirm_a_place_that_nobody_has_told():
    trusted = State.GIVEN, State.CONFIRMED, State.DOUBTED
    for state in State:
        for verdict in Verdict:
            following = states.following(state, verdict)
            if following is State.CONFIRMED:
                assert verdict is Verdict.PROOF or state in trusted
            if verdict in (Verdict.NOWHERE, Verdict.OVERTAKEN):
                assert following not in (State.CONFIRMED, State.PROVISIONAL)


def follow(localiser, poses, p, boxes=ROOM, has_jumped=False):
    rng, seen, first = np.random.default_rng(0), [], localiser._odometry
    for pose in poses:
        localiser.move(compose(first, between(poses[0], pose)), p)
        localiser.observe(Rays.of(scan_at(pose, boxes), p), has_jumped and not seen, p, rng)
        seen.append(localiser.state)
        localiser.search(p, rng)
    return seen


def test_the_localiser_finds_itself_and_again_after_a_jump(p):
    localiser, there = Localiser(None), np.array([1.5, 3.5, -0.5])
    path = [compose(HERE, (0.05 * step, 0, 0)) for step in range(20)]
    assert follow(localiser, path, p)[-1] is State.CONFIRMED
    assert localiser.hypotheses.poses[0] == pytest.approx(path[-1], abs=0.05)
    seen = follow(
        localiser, [compose(there, (0.05 * step, 0, 0)) for step in range(20)], p, has_jumped=True
    )
    assert seen[:2] == [State.DOUBTED, State.RECOVERING]
    assert localiser.is_sure
    assert localiser.hypotheses.poses[0] == pytest.approx(compose(there, (0.95, 0, 0)), abs=0.05)


def test_one_view_counts_once_however_long_it_lasts():
    almost_symmetric = [*ROOM[:4], (0, 0, 0.4, 0.4)]
    p, localiser = problem_with(almost_symmetric).parameters, Localiser(None)
    assert follow(localiser, [HERE] * 60, p, almost_symmetric)[-1] is State.AMBIGUOUS
    assert len(localiser.alternatives()) == 2


@pytest.mark.parametrize(("grip", "is_spinning"), [(1.0, False), (0.0, True)])
def test_the_scans_tell_whether_the_wheels_spin(p, grip, is_spinning):
    odometry, speeds = Odometry(), np.array([0.5, 0.0])
    for step in range(20):
        assert not odometry.check(scan_at(compose(HERE, (0.05 * step * grip, 0, 0))), p)
        odometry.advance(speeds, speeds, p)
    assert odometry.is_spinning == is_spinning
    assert odometry.pose == pytest.approx([grip, 0, 0], abs=1e-6)
    assert odometry.check(scan_at(np.array([1.5, 3.5, 2.0])), p)


def test_obstacles_are_kept_out_of_sight_and_forgotten_when_seen_gone(p):
    obstacles, thing, screen = Obstacles(), (5.5, 1.8, 5.7, 2.2), (4.6, 1.5, 4.7, 2.5)
    pose = np.array([4.0, 2.0, 0.0])
    for boxes, is_known in ([thing], True), ([thing, screen], True), ([], False):
        obstacles.see(scan_at(pose, ROOM + boxes), STILL, pose, p)
        assert (abs(obstacles.around(STILL) - 1.5) < 0.1).any() == is_known


def test_the_tracker_finds_a_walkers_velocity(p):
    obstacles, pose = Obstacles(), np.array([4.0, 2.0, 0.0])
    for step in range(10):
        obstacles.tracker.advance(0.1)
        walker = 6, 1.5 + 0.1 * step, 6.3, 1.8 + 0.1 * step
        obstacles.see(scan_at(pose, [*ROOM, walker]), STILL, pose, p)
    assert obstacles.tracker.around(STILL)[:, 2:4] == pytest.approx(np.array([[0, 1]]), abs=0.15)


@pytest.mark.parametrize(("gap", "margin"), [(0.04, 0.024), (0.3, 0.05)])
def test_the_margin_follows_the_room_in_a_gap(p, gap, margin):
    wall = 0.6 + 1j * np.arange(p.radius + gap, 2.5, 0.02)
    way = Costmap(2.0, 0.05, np.hstack([wall, wall.conj()]), p).way_to(np.array([1.5 + 0j]))
    assert way.margin == pytest.approx(margin, abs=0.004)
    assert clearance_cost(gap, way.comfort(p)) < 1.5 < clearance_cost(gap / 8, way.comfort(p))


def test_the_collision_monitor_slows_on_the_same_arc_and_keeps_its_margin(p):
    action, nobody = np.array([0.5, 0.25]), np.empty((0, 5))

    def allowed(points, margin=0.0):
        return safety.monitored(action, action, np.array(points, complex), nobody, margin, p)

    assert allowed(NO_POINTS) == pytest.approx(action)
    assert allowed([0.55]) == pytest.approx(action * 0.45, rel=0.2)
    assert allowed([0.3]).tolist() == [0.0, 0.25]
    beside = [2j + cmath.rect(2.25, 0.15 - math.pi / 2)]
    assert allowed(beside)[0] == 0.5 > allowed(beside, 0.05)[0]


def test_a_dead_band_is_learned_only_from_small_commands_that_do_nothing(p):
    band, small, large = safety.DeadBand(), np.array([0.05, 0.1]), np.array([0.5, 0.0])
    for commanded, executed in (small, small), (large, 0 * large):
        for _ in range(30):
            band.watch(commanded, executed, p)
        assert band.raised(small, p) == pytest.approx(small)
    for _ in range(12):
        band.watch(small, 0 * small, p)
    assert band.raised(small, p) == pytest.approx(1.5 * small)


def test_a_goal_in_a_wall_is_moved_only_if_that_is_asked_for():
    with pytest.raises(GoalError):
        problem_with(ROOM).set_parameters(goal=(4, 0.05, 1))
    problem = problem_with(ROOM, goal_search_radius=0.5)
    problem.set_parameters(goal=(4, 0.05, 1))
    assert problem.parameters.goal == pytest.approx((4, 0.32, 1), abs=0.04)
    with pytest.raises(GoalError):
        problem.set_parameters(goal=(1, 0.5, 0))
