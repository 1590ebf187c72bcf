"""The search tree, in flat pools that are allocated once. An id is an index into a pool."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit.compiler import Floats, inlined
from ..jit.lanes import WIDTH
from ..jit.memory import Floats32, Records, pool, record

NONE = 0  # Entry 0 of each pool stays zero, so a zeroed record links to nothing.
ROOT = 1
UNMEASURED = -1.0


# A belief: the history of actions and observations that leads to it.
NODE = record(
    key=np.uint64,  # hash of the discrete observation that leads here, else its weights' scale
    sibling=np.uint32,  # next child of the same edge
    particle=np.uint32,  # newest of its weighted particles (continuous observations)
    visits=np.int64,
    edges=np.int32,  # how many actions it has
    first_edge=np.uint32,
    last_edge=np.uint32,
    best_edge=np.uint32,  # the one with the highest Q; with advantages, the surest
    runner_up=np.float32,  # no less than the Q of any other edge
    refining=np.uint32,  # the edge whose cell is up for the split test
    waiting=np.uint32,  # the oldest new edge whose cell has not been tested yet
    proposals=np.int32,  # how often the problem was asked for an action
    first_slot=np.uint32,  # its stretch of the rankings
    slots=np.int32,
    bonus=np.float32,  # C * sqrt(ln N), as of the last ranking
    squares=np.float64,  # summed, of how far each sample fell from its edge's Q
    ranked_at=np.float32,  # N at the last ranking
    exploration=np.float32,  # its C ...
    lipschitz=np.float32,  # ... and its L
    baseline=np.float32,  # mean heuristic value of its states, from which advantages count
    gain=np.float32,  # the advantage that it passed up last
    perturbations=np.int32,  # how many actions came from the value function or from near the best
)

# An action at a node, and the cell of the action space that it stands for.
EDGE = record(
    value=np.float64,  # Q
    visits=np.int64,
    diameter=np.float32,  # of its cell, as a share of the whole space's
    mode=np.int32,  # which values the discrete action axes take
    rank=np.int32,  # position among its node's edges
    next=np.uint32,  # next edge of the same node
    child=np.uint32,  # newest child node
    children=np.int32,
    turn=np.uint32,  # the child that was visited last (continuous observations)
    widen_at=np.float32,  # the visit count from which it may have one more child
    cuts=np.int32,  # splits on the way from the whole space to its cell
    source=np.uint32,  # the edge whose cell it was split from
    newest=np.uint32,  # the latest edge split from it
    older=np.uint32,  # the edge split from `source` before it
)

# A state that reached a node, with the reward and outcome of the step that brought it.
PARTICLE = record(
    total=np.float64,  # weight of this particle and all before it
    reward=np.float64,
    outcome=np.int32,
    position=np.int32,
    previous=np.uint32,
    jump=np.uint32,  # an earlier particle, such that any is reached in O(log n) hops
)

USAGE = record(nodes=np.int64, edges=np.int64, particles=np.int64, slots=np.int64)


class Tree(NamedTuple):
    nodes: Records
    observations: Floats  # [node, axis], for continuous observations only
    edges: Records
    points: Floats32  # [edge, axis], the action's place in the geometry
    particles: Records
    states: Floats  # [particle, axis]
    slot_edges: NDArray[np.uint32]  # [slot]
    bounds: Floats32  # [slot], U of its edge
    peaks: Floats32  # [slot // WIDTH], the highest bound of each block
    values: Floats32  # [slot], Q of its edge
    usage: Records  # [1], the next free id of each pool


_SLOTS_PER_EDGE = 4
_SLOT_BYTES = 3 * 4 + 4 / WIDTH
_PARTICLES_PER_EDGE = 2


def allocate(size: int, point_axes: int, state_axes: int, observation_axes: int) -> Tree:
    """A tree of `size` bytes. With discrete observations it stores no states: pass 0 for both."""
    particles_per_edge = _PARTICLES_PER_EDGE if observation_axes else 0
    edge_bytes = (
        (NODE.itemsize + 8 * observation_axes)
        + (EDGE.itemsize + 4 * point_axes)
        + (PARTICLE.itemsize + 8 * state_axes) * particles_per_edge
        + _SLOT_BYTES * _SLOTS_PER_EDGE
    )
    edges = int(size / edge_bytes) // WIDTH * WIDTH
    slots, particles = _SLOTS_PER_EDGE * edges, particles_per_edge * edges + 1
    return Tree(
        nodes=pool(edges, NODE),
        observations=pool((edges, observation_axes), np.float64),
        edges=pool(edges, EDGE),
        points=pool((edges, point_axes), np.float32),
        particles=pool(particles, PARTICLE),
        states=pool((particles, state_axes), np.float64),
        slot_edges=pool(slots, np.uint32),
        bounds=pool(slots, np.float32),
        peaks=pool(slots // WIDTH + WIDTH, np.float32),
        values=pool(slots, np.float32),
        usage=pool(1, USAGE),
    )


def bytes_used(tree: Tree) -> int:
    usage = tree.usage[0]
    return int(
        usage["nodes"] * (NODE.itemsize + 8 * tree.observations.shape[1])
        + usage["edges"] * (EDGE.itemsize + 4 * tree.points.shape[1])
        + usage["particles"] * (PARTICLE.itemsize + 8 * tree.states.shape[1])
        + usage["slots"] * _SLOT_BYTES
    )


def clear(tree: Tree) -> None:
    """Leave only an unvisited root."""
    tree.nodes[ROOT] = tree.nodes[NONE]
    tree.usage[0] = (ROOT + 1, 1, 1, 0)


@inlined
def add_node(tree: Tree, edge: Any) -> int:
    """A new child of the edge, or NONE at the memory cap."""
    node_id: int = tree.usage[0].nodes
    if node_id == len(tree.nodes):
        return NONE
    tree.usage[0].nodes += 1
    tree.nodes[node_id] = tree.nodes[NONE]
    tree.nodes[node_id].sibling = edge.child
    edge.child = node_id
    edge.children += 1
    return node_id


@inlined
def add_edge(tree: Tree, node: Any) -> int:
    """A new edge at the end of the node's list. The caller has made sure that there is room."""
    edge_id: int = tree.usage[0].edges
    tree.usage[0].edges += 1
    tree.edges[edge_id] = tree.edges[NONE]
    tree.edges[edge_id].rank = node.edges
    if node.edges == 0:
        node.first_edge = edge_id
    else:
        tree.edges[node.last_edge].next = edge_id
    node.last_edge = edge_id
    node.edges += 1
    if node.waiting == NONE:
        node.waiting = edge_id
    return edge_id
