"""All that one thread's search works with, beside the tree."""

from typing import NamedTuple

import numpy as np

from ..jit.calls import Model, ValueKernels
from ..jit.compiler import Floats
from ..jit.memory import Floats32, Records, record
from ..jit.random import Rng
from .geometry import Geometry
from .penalty import Penalty
from .rules import Rules
from .voronoi import Cell

# One action on the way down from the root.
MOVE = record(node=np.uint32, edge=np.uint32, reward=np.float64, baseline=np.float64)

# The problem's functions, in the order in which `Tally.fault` numbers them from 1.
FAULTS = ("step", "observe", "likelihood", "heuristic", "propose")
STEP, OBSERVE, LIKELIHOOD, HEURISTIC, PROPOSE = range(1, len(FAULTS) + 1)

TALLY = np.dtype(
    [
        ("simulations", np.int64),
        ("steps", np.int64),
        ("observations", np.int64),
        ("likelihoods", np.int64),
        ("estimates", np.int64),
        ("fault", np.int64),
    ]
)


class Workspace(NamedTuple):
    model: Model
    kernels: ValueKernels
    penalty: Penalty
    rules: Rules
    geometry: Geometry
    belief: Floats  # [particle, axis], at the root
    rng: Rng  # for the search's own draws
    noise: Rng  # for the model's
    scenario: Rng  # names the noise of the current simulation
    scenarios: np.uint64  # names this belief's series of common random numbers
    committed: int  # the root edge that is being executed, which every simulation takes; or NONE
    expected: int  # simulations of the search before
    baselines: Floats  # [scenario], the estimate of its first state; NaN until it is needed
    states: Floats  # [depth, axis], along the current simulation
    action: Floats
    rollout_action: Floats
    observation: Floats
    point: Floats32
    path: Records  # [depth] of MOVE
    cell: Cell
    tally: Records  # [1] of TALLY
