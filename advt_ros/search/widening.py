"""Where the baselines get new actions: POMCPOW anywhere, VOMCPOW mostly near the best one."""

import math
from typing import Any

from ..jit.calls import copy
from ..jit.compiler import inlined
from ..jit.memory import Floats32
from ..jit.random import Rng, below, normal, uniform
from .geometry import Geometry, draw_point, onto_axis
from .rules import VOMCPOW, Rules
from .tree import NONE, Tree, add_edge

_MAX_DRAWS = 20
_ALWAYS_NEAR = 0.01  # in action units


@inlined
def is_due(count: int, visits: int, factor: float, exponent: float) -> bool:
    """The rule of progressive widening. The first test spares most visits the power."""
    return count == 0 or (visits > 0 and (count <= factor or count <= factor * visits**exponent))


@inlined
def widen(tree: Tree, geometry: Geometry, rules: Rules, node: Any, draw: Floats32, rng: Rng) -> int:
    near_best = rules.solver == VOMCPOW and node.edges >= 2 and uniform(rng) >= rules.uniform_share
    edge_id = add_edge(tree, node)
    if near_best:
        tree.edges[edge_id].mode = tree.edges[node.best_edge].mode
        _draw_near_best(tree, geometry, rules, node, draw, rng)
    else:
        tree.edges[edge_id].mode = below(rng, len(geometry.modes))
        draw_point(geometry, rng, tree.points[edge_id])
    return edge_id


@inlined
def _draw_near_best(
    tree: Tree, geometry: Geometry, rules: Rules, node: Any, draw: Floats32, rng: Rng
) -> None:
    """Give the node's last edge a point in the best action's Voronoi cell, by rejection."""
    best, point = tree.points[node.best_edge], tree.points[node.last_edge]
    nearest = math.inf
    for _ in range(_MAX_DRAWS):
        for i in range(len(draw)):
            axis, position = geometry.axes[i], math.inf
            while position == math.inf or not (axis.periodic or 0.0 <= position <= axis.extent):
                position = min(best[i], axis.extent)
                position += rules.voronoi_spread * axis.extent * normal(rng)
            draw[i] = onto_axis(axis, position)
        distance = _distance(geometry, draw, best)
        accepted = distance * geometry.diameter < _ALWAYS_NEAR or not _has_alternative(
            tree, geometry, node, draw, distance
        )
        if accepted or distance < nearest:
            nearest = distance
            copy(draw, point)
        if accepted:
            return


@inlined
def _has_alternative(
    tree: Tree, geometry: Geometry, node: Any, draw: Floats32, distance: float
) -> bool:
    mode, edge_id = tree.edges[node.best_edge].mode, node.first_edge
    while tree.edges[edge_id].next != NONE:
        same_mode = tree.edges[edge_id].mode == mode
        if same_mode and _distance(geometry, draw, tree.points[edge_id]) < distance:
            return True
        edge_id = tree.edges[edge_id].next
    return False


@inlined
def _distance(geometry: Geometry, a: Floats32, b: Floats32) -> float:
    total = 0.0
    for i in range(len(a)):
        axis, gap = geometry.axes[i], abs(float(a[i]) - float(b[i]))
        total += (min(gap, axis.extent - gap) if axis.periodic else gap) ** 2
    return math.sqrt(total)
