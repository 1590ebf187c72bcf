import math
import threading

import numpy as np
import pytest
from toys import bandit, cube, drift, edges_of, ruler, small_planner, tiger

from advt_ros import Continuous, Discrete, ModelError, load_problem
from advt_ros.search.tree import NONE, ROOT, bytes_used

SOLVERS = ["advt", "advt_r", "pomcpow", "vomcpow"]


def tree_of(planner):
    return planner._agent.solver.searches[0].tree


@pytest.mark.parametrize("continuous_sensor", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_it_listens_before_it_opens_the_right_door(continuous_sensor, seed):
    settings = {"exploration": 60, "refinement": 1, "max_depth": 3, "observation_exponent": 0}
    planner = small_planner(tiger(continuous_sensor), seed=seed, **settings)
    decision = planner.plan(simulations=300_000)
    assert abs(decision.action[0]) <= 0.5
    assert decision.value == pytest.approx(8.5, abs=0.5)
    planner.update(decision.action, [1])
    decision = planner.plan(simulations=20_000)
    assert decision.action[0] < -0.5
    assert decision.value == pytest.approx(10)


@pytest.mark.parametrize("solver", SOLVERS)
def test_it_closes_in_on_a_continuous_optimum(solver):
    planner = small_planner(cube(2, best=[0.3, -0.7]), solver=solver, exploration=0.1, lipschitz=1)
    assert planner.plan(simulations=20_000).action == pytest.approx([0.3, -0.7], abs=0.1)


@pytest.mark.parametrize("solver", SOLVERS)
def test_discrete_periodic_and_weighted_axes_mix(solver):
    axes = Discrete("gear", 3), Continuous("turn", 0, 6, periodic=True), Discrete("horn", 2)
    problem = bandit(*axes, Continuous("push", 10, 11, weight=6), best=[2, 5.5, 0, 10.2])
    settings = {"exploration": 0.1, "lipschitz": 3, "action_widening": 100}
    action = small_planner(problem, solver=solver, **settings).plan(simulations=30_000).action
    assert action[[0, 2]].tolist() == [2, 0]
    assert action == pytest.approx([2, 5.5, 0, 10.2], abs=0.15)


def test_a_weight_decides_which_axis_is_refined():
    for weights, longest in ((1, 3), 1), ((3, 1), 0):
        axes = (Continuous(f"a{i}", 0, 1, weight=weight) for i, weight in enumerate(weights))
        sides = small_planner(bandit(*axes))._agent.solver.searches[0].work.geometry.box_sides
        assert sides[0, longest] == pytest.approx(3 / math.sqrt(10))
        assert sides[1, longest] == pytest.approx(sides[0, longest] / 2)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_finite_action_set_has_each_action_once(solver):
    problem = bandit(Discrete("a", 3), Discrete("b", 4), best=[1, 3])
    planner = small_planner(problem, solver=solver)
    assert planner.plan(simulations=1000).action.tolist() == [1, 3]
    assert sorted(tree_of(planner).edges[edges_of(planner)]["mode"]) == list(range(12))


def test_selection_maximises_the_bound():
    c, lipschitz = 0.7, 2.0
    settings = {"exploration": c, "lipschitz": lipschitz, "refinement": 0.5}
    planner = small_planner(cube(2, noise=0.3), **settings)
    planner.plan(simulations=30_000)
    repeats = 0
    for _ in range(100):
        ids = edges_of(planner)
        before = tree_of(planner).edges[ids].copy()
        planner.plan(simulations=1)
        (taken,) = np.nonzero(tree_of(planner).edges[ids]["visits"] - before["visits"])
        if len(taken) and (before["diameter"] >= 0).all():
            log_n = math.log(tree_of(planner).nodes[ROOT]["ranked_at"])
            assert log_n >= math.log(before["visits"].sum() / 1.25)
            bounds = before["value"] + c * np.sqrt(log_n / before["visits"])
            bounds += lipschitz * before["diameter"]
            assert bounds[taken[0]] == pytest.approx(bounds.max(), abs=1e-5)
            repeats += 1
    assert repeats > 50
    assert len(ids) > 32


def test_a_node_keeps_track_of_its_best_action_as_values_rise_and_fall():
    planner = small_planner(cube(2, noise=1.0), backup="bellman", exploration=0.7, refinement=0.5)
    leaders = set()
    for _ in range(300):
        planner.plan(simulations=20)
        tree = tree_of(planner)
        leaders.add(best := int(tree.nodes[ROOT]["best_edge"]))
        values = tree.edges["value"]
        assert values[best] == pytest.approx(values[edges_of(planner)].max(), abs=1e-6)
    assert len(leaders) > 3


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", ["pushbox2d", "lunar_lander"])
def test_a_seed_and_a_count_repeat_exactly(name, threads):
    def episode(seed):
        problem, rng = load_problem(name), np.random.default_rng(5)
        planner = small_planner(problem, seed=seed, threads=threads)
        state, record = problem.initial_state(rng), []
        for _ in range(3):
            decision = planner.plan(simulations=3001)
            assert decision.simulations == 3001
            state, observation, *_ = problem.step(state, decision.action, rng)
            planner.update(decision.action, observation)
            record += [*decision.action, decision.value]
        return record

    assert episode(1) == episode(1) != episode(2)


def walk(tree, node=ROOT):
    """The subtree's statistics as nested plain data, whatever its ids."""
    edges, edge = [], tree.nodes[node]["first_edge"]
    while edge != NONE:
        record, children = tree.edges[edge], {}
        child = record["child"]
        while child != NONE:
            children[int(tree.nodes[child]["key"])] = walk(tree, child)
            child = tree.nodes[child]["sibling"]
        links = [tree.points[record[link]].tolist() for link in ("source", "newest", "older")]
        edges.append(
            (tree.points[edge].tolist(), record["value"], record["visits"], links, children)
        )
        edge = record["next"]
    return edges


def test_moving_the_root_keeps_the_subtree_and_frees_the_rest():
    planner = small_planner(load_problem("parking2d", terrain_width=0), "paper")
    action = planner.plan(simulations=20_000).action
    search = planner._agent.solver.searches[0]
    child = search.tree.edges[search.edge_for(action)]["child"]
    subtree, size = walk(search.tree, child), bytes_used(search.tree)
    planner.update(action, [0])
    assert len(subtree) > 10
    assert walk(search.tree) == subtree
    assert bytes_used(search.tree) < size


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", ["parking2d", "vdp_tag"])
def test_at_the_memory_cap_it_refines_without_growing(name, solver):
    wide = {"refinement": 100, "action_widening": 100, "exploration": 100}
    planner = small_planner(load_problem(name), "paper", memory_mb=1, solver=solver, **wide)
    planner.plan(simulations=60_000)
    tree = tree_of(planner)
    assert len(tree.edges) in (tree.usage[0]["edges"], tree.usage[0]["nodes"])
    values = tree.edges[edges_of(planner)]["value"].copy()
    decision = planner.plan(simulations=10_000)
    assert tree.nodes[ROOT]["visits"] == 70_000
    assert (tree.edges[edges_of(planner)[: len(values)]]["value"] != values).any()
    assert bytes_used(tree) <= 2**20
    planner.problem.action_space.member(decision.action)


def test_observation_widening_bounds_the_children():
    planner = small_planner(drift(), observation_widening=2, observation_exponent=0.25)
    planner.plan(simulations=20_000)
    edges = tree_of(planner).edges[edges_of(planner)]
    for visits, children in zip(edges["visits"], edges["children"], strict=True):
        expected = 1
        for before in range(1, visits):
            expected += expected <= 2 * before**0.25
        assert children == expected
    assert edges["children"].max() > 5


def test_stop_ends_a_search_that_holds_no_gil():
    planner, decisions = small_planner(cube(2), threads=2), []
    thread = threading.Thread(target=lambda: decisions.append(planner.plan(3600)), daemon=True)
    thread.start()
    for _ in range(3000):
        planner.stop()
        thread.join(0.01)
        if decisions:
            break
    assert decisions[0].simulations >= 1


def test_even_no_time_gives_an_action():
    decision = small_planner(cube(3)).plan(seconds=0)
    assert decision.simulations == 1
    assert (abs(decision.action) <= 1).all()


def test_a_fault_names_the_function_and_the_planner_survives():
    problem = ruler()
    planner = small_planner(problem)
    problem.set_parameters(broken=True)
    with pytest.raises(ModelError, match="step"):
        planner.plan(simulations=10)
    problem.set_parameters(broken=False)
    assert planner.plan(simulations=10).value == 0


def test_changed_parameters_and_settings_apply_at_once():
    problem = cube(1)
    planner = small_planner(problem, exploration=0.1, lipschitz=1)
    assert planner.plan(simulations=5000).action == pytest.approx([0.3], abs=0.1)
    problem.set_parameters(best=[-0.5])
    assert planner.plan(simulations=5000).action == pytest.approx([-0.5], abs=0.1)
    planner.configure(refinement=0)
    planner.plan(simulations=5000)
    assert len(edges_of(planner)) == 1


def test_caution_distrusts_a_lucky_single_try():
    def visits_of_choice(caution, seed):
        settings = {"exploration": 1, "refinement": 1000, "caution": caution, "seed": seed}
        planner = small_planner(cube(1, noise=1), common_random_numbers=False, **settings)
        action = planner.plan(simulations=3000).action
        return tree_of(planner).edges[planner._agent.solver.searches[0].edge_for(action)]["visits"]

    gains = [visits_of_choice(20, seed) - visits_of_choice(0, seed) for seed in range(8)]
    assert min(gains) >= 0
    assert max(gains) > 0


def test_common_random_numbers_give_root_actions_the_same_noise():
    def noise_of_single_tries(common):
        planner = small_planner(cube(1, noise=1), refinement=1e6, common_random_numbers=common)
        planner.plan(simulations=30)
        tree, ids = tree_of(planner), edges_of(planner)
        return tree.edges[ids]["value"] + (2 * tree.points[ids, 0] - 1 - 0.3) ** 2

    assert np.ptp(noise_of_single_tries(True)) < 1e-5 < 1 < np.ptp(noise_of_single_tries(False))


def test_a_proposed_action_is_tried_and_kept_within_bounds():
    def propose(state, action, p, rng):
        action[0] = 7.0

    for proposals, expected in (1, True), (0, False):
        planner = small_planner(tiger(propose=propose), proposals=proposals)
        assert (planner.plan(simulations=1).action[0] == 1) == expected


def test_planning_ahead_grows_only_the_executed_action():
    planner = small_planner(tiger(), exploration=20)
    action = planner.plan(simulations=5000).action
    tree, ids = tree_of(planner), edges_of(planner)
    before = tree.edges[ids]["visits"].copy()
    done = planner.plan_ahead(action, 0.02)
    assert sorted(tree.edges[ids]["visits"] - before) == [0] * (len(ids) - 1) + [done]
    planner.update(action, [0])
    assert planner.plan(simulations=1).action[0] > 0.5


def test_planning_ahead_carries_over_continuous_observations():
    planner = small_planner(drift(), max_depth=1, exploration=1)
    planner.reset([[-1.5]])
    while planner.plan_ahead([1.0], 0.01) and len(edges_of(planner)) < 20:
        pass
    assert planner.particles.mean() == -1.5
    actions = len(edges_of(planner))
    planner.update([1.0], [-0.35, math.nan])
    assert len(edges_of(planner)) == actions
    assert planner.plan(simulations=20_000).action == pytest.approx([0.315], abs=0.2)


def test_the_search_goes_deep_again_after_planning_ahead():
    planner = small_planner(drift(), max_depth=3, observation_exponent=0)
    while tree_of(planner).nodes[ROOT]["visits"] < 5000:
        planner.plan_ahead([1.0], 0.01)
    planner.update([1.0], [2, 2])
    assert len(planner.plan(simulations=20_000).best_branch) > 1


def test_planning_ahead_uses_a_table_that_has_just_been_replaced():
    def step(state, action, next_state, p, rng):
        next_state[0] = p.table[-1]
        return state[0], False

    problem = tiger(True, step=step, parameters={"table": np.zeros(5_000_000)})
    planner = small_planner(problem, max_depth=1)
    problem.set_parameters(table=np.ones(5_000_000))
    planner.plan_ahead([0.0], 0.001)
    assert set(tree_of(planner).edges[edges_of(planner)]["value"]) == {1}
