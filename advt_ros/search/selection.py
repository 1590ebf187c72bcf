"""Which action a simulation takes at a node: a new one if one is due, else the highest bound."""

import math
from typing import Any

from ..jit import calls
from ..jit.compiler import inlined
from ..jit.random import below
from . import boxes, perturbation, ranking, voronoi, widening
from .geometry import SMALLEST_CELL, draw_point, read_action
from .rules import ADVT, ADVT_R
from .tree import NONE, ROOT, UNMEASURED, Tree, add_edge
from .workspace import PROPOSE, Workspace

_CELLS = 0.45  # times the root of a node's visits, where the refinement is left to the search


@inlined
def select_action(tree: Tree, work: Workspace, node_id: int, depth: int) -> int:
    """The edge to take, or NONE if the memory cap leaves the node without a choice."""
    node, rules = tree.nodes[node_id], work.rules
    # The root is ranked from the start, so that the cap can never leave it without a choice.
    is_ranked = node.slots > 0 or node_id == ROOT
    can_grow = tree.usage[0].edges < len(tree.edges)
    if can_grow and is_ranked and node.slots <= node.edges:
        can_grow = ranking.build(tree, rules, node, node.edges + 1)

    edge_id = _new_action(tree, work, node, depth, can_grow)
    if edge_id != NONE or node.edges == 0:
        return edge_id
    if ranking.is_stale(node, node.edges) and not ranking.build(tree, rules, node, node.edges):
        return NONE
    node.refining = ranking.leader(tree, node)
    return int(node.refining)


@inlined
def _new_action(tree: Tree, work: Workspace, node: Any, depth: int, can_grow: bool) -> int:
    rules = work.rules
    has_cells = rules.solver <= ADVT_R
    is_finite = len(work.point) == 0
    if can_grow:
        if (has_cells or is_finite) and 0 < node.edges < len(work.geometry.modes):
            return _open_next_mode(tree, work, node)
        if _proposal_is_due(work, node):
            edge_id = _add_at(tree, work, node, _propose(work, node, depth))
            if edge_id != NONE:
                return edge_id
        if perturbation.is_due(work, node):
            edge_id = _add_at(tree, work, node, perturbation.write_action(tree, work, node, depth))
            if edge_id != NONE:
                return edge_id
        if node.edges == 0:
            draw_point(work.geometry, work.rng, work.point)
            return _add_action(tree, work, node, below(work.rng, len(work.geometry.modes)))
    if is_finite:
        return NONE
    if has_cells:
        return _refine(tree, work, node, can_grow)
    if can_grow and widening.is_due(
        node.edges, node.visits, rules.action_widening, rules.action_exponent
    ):
        return widening.widen(tree, work.geometry, rules, node, work.point, work.rng)
    return NONE


@inlined
def _refine(tree: Tree, work: Workspace, node: Any, can_grow: bool) -> int:
    """Make the next split that is due, and return its new edge, or NONE.

    ADVT splits a cell right after its backup, as often as the test allows, and then tries the new
    actions oldest first. Making each split only when its action's turn comes tries the same
    actions in the same order, and spares the splits of nodes that are never visited again.
    """
    rules, geometry, cell = work.rules, work.geometry, work.cell
    while node.refining != NONE or node.waiting != NONE:
        if node.refining == NONE:
            node.refining, node.waiting = node.waiting, tree.edges[node.waiting].next
        edge_id, edge = node.refining, tree.edges[node.refining]
        if edge.diameter != UNMEASURED and not (can_grow and _wants_split(work, node, edge)):
            node.refining = NONE
            continue

        walls = voronoi.gather_walls(tree, geometry, edge_id, cell) if rules.solver == ADVT else 0
        if edge.diameter == UNMEASURED:
            edge.diameter = (
                voronoi.estimate_diameter(geometry, cell, walls, rules.boundary_samples, work.rng)
                if rules.solver == ADVT
                else boxes.box_diameter(geometry, edge.cuts)
            )
            ranking.rerank(tree, node, edge_id)
        if can_grow and _wants_split(work, node, edge):
            origin = tree.points[edge_id]
            if rules.solver == ADVT:
                voronoi.draw_from_cell(geometry, cell, walls, origin, work.rng, work.point)
            else:
                boxes.draw_from_other_half(geometry, edge.cuts, origin, work.rng, work.point)
            edge.diameter = UNMEASURED
            return _split(tree, work, node, edge_id)
    return NONE


@inlined
def _wants_split(work: Workspace, node: Any, edge: Any) -> bool:
    if work.rules.refinement < 0.0:
        is_due = (node.edges - node.perturbations - node.proposals) ** 2 < _CELLS**2 * node.visits
    else:
        is_due = work.rules.refinement * edge.visits * edge.diameter**2 >= 1.0
    return bool(is_due and edge.diameter >= SMALLEST_CELL and edge.cuts < voronoi.MAX_CUTS)


@inlined
def _split(tree: Tree, work: Workspace, node: Any, source_id: int) -> int:
    edge_id = _add_action(tree, work, node, tree.edges[source_id].mode)
    voronoi.record_split(tree, source_id, edge_id)
    tree.edges[edge_id].diameter = UNMEASURED
    return edge_id


@inlined
def _add_action(tree: Tree, work: Workspace, node: Any, mode: int) -> int:
    """A new edge at `work.point`, whose cell, if the solver has cells, is all of its mode."""
    edge_id = add_edge(tree, node)
    tree.edges[edge_id].mode = mode
    tree.edges[edge_id].diameter = work.rules.solver <= ADVT_R and len(work.point) > 0
    calls.copy(work.point, tree.points[edge_id])
    return edge_id


@inlined
def _open_next_mode(tree: Tree, work: Workspace, node: Any) -> int:
    calls.copy(tree.points[node.first_edge], work.point)
    mode = (tree.edges[node.last_edge].mode + 1) % len(work.geometry.modes)
    return _add_action(tree, work, node, mode)


@inlined
def _proposal_is_due(work: Workspace, node: Any) -> bool:
    if work.model.propose == 0 or work.rules.proposals == 0.0:
        return False
    if node.edges == 0:
        return True
    # A box cannot be split at a given point, and a finite set has all its actions by now.
    has_room = work.rules.solver != ADVT_R and len(work.point) > 0
    return bool(has_room and node.proposals < work.rules.proposals * math.sqrt(node.visits))


@inlined
def _propose(work: Workspace, node: Any, depth: int) -> int:
    """Write the point of the problem's own proposal, and return its mode."""
    node.proposals += 1
    if not calls.propose(work.model, work.rng, work.states[depth], work.action):
        work.tally[0].fault = PROPOSE
        return 0
    return read_action(work.geometry, work.action, work.point)


@inlined
def _add_at(tree: Tree, work: Workspace, node: Any, mode: int) -> int:
    """Add the action at `work.point`, unless the node has it already."""
    if node.edges == 0 or work.rules.solver != ADVT:
        return _add_action(tree, work, node, mode)
    first_id = node.first_edge
    while tree.edges[first_id].mode != mode:
        first_id = tree.edges[first_id].next
    host_id = voronoi.locate(tree, first_id, work.point)
    is_known = voronoi.squared_distance(tree.points[host_id], work.point) < SMALLEST_CELL**2
    if is_known or tree.edges[host_id].cuts == voronoi.MAX_CUTS:
        return NONE
    # The host keeps its diameter, now an upper bound, until its next split.
    return _split(tree, work, node, host_id)
