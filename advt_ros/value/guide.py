"""A guide: a trained network, what it was trained for, and how well that went."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..jit.calls import Model
from ..jit.lanes import WIDTH
from ..jit.parameters import Parameters
from ..model.problem import Problem
from .backup import Evaluator, make_evaluator
from .features import Features, Layout, make_features
from .fingerprint import differences
from .network import Network
from .randomisation import Randomisation, places_in, size_of


@dataclass
class Record:
    """Of the training. All returns are discounted."""

    unguided: list[float]  # the return of each episode of the comparison
    guided: list[float] = field(default_factory=list)  # of the same episodes, once it has ended
    curve: list[list[float]] = field(default_factory=list)  # seconds, beliefs, return, its error
    practice_return: float = 0.0  # of the network that is kept
    surplus: float = 0.0  # by how much that return exceeds the network's own forecast
    conditions: str = ""  # a digest of the comparison's settings and budget

    @property
    def seconds(self) -> float:
        return self.curve[-1][0] if self.curve else 0.0

    @property
    def gain(self) -> float:
        """On the unguided planner."""
        return float(np.mean(self.guided or self.practice_return) - np.mean(self.unguided))

    @property
    def does_harm(self) -> bool:
        """Bad luck in a short comparison should not cost a good guide, so one error is granted."""
        return self.gain < -self._error

    @property
    def is_of_use(self) -> bool:
        """Of a prepared network, whose few episodes make a single loss one whole error."""
        return len(self.guided) > 1 and self.gain >= -1.5 * self._error

    @property
    def _error(self) -> float:
        gains = np.subtract(self.guided, self.unguided[: len(self.guided)])
        return float(gains.std(ddof=1) / np.sqrt(len(gains))) if len(gains) > 1 else 0.0


@dataclass
class Guide:
    network: Network
    layout: Layout
    problem: str
    axes: dict[str, list[str]]
    fingerprint: dict[str, str]
    randomisation: Randomisation
    derived: list[str]  # the parameters that follow from the varied ones
    record: Record

    def evaluator_for(self, problem: Problem, model: Model, is_rough: bool = False) -> Evaluator:
        """A rough one has fewer particles and observations."""
        features = self.features_for(problem, is_rough)
        return make_evaluator(
            problem, model, self.network, features, self.layout.observed, is_rough
        )

    def features_for(self, problem: Problem, is_rough: bool = False) -> Features:
        particles = max(self.layout.particles // (1 + is_rough) // WIDTH, 1) * WIDTH
        layout = self.layout._replace(particles=particles)
        return make_features(problem.state_space, layout, size_of(self.randomisation))

    def under(self, parameters: Parameters, evaluator: Evaluator) -> Evaluator:
        if places := [*places_in(self.randomisation, parameters.values).values()]:
            evaluator.features.varied[:] = 2 * np.concatenate(places)
        return evaluator._replace(model=evaluator.model._replace(parameters=parameters.image))

    def changes(
        self, trained: dict[str, str], present: dict[str, str], parameters: Any
    ) -> list[str]:
        """How two fingerprints differ, where a varied parameter may be anywhere in its range."""
        return differences(trained, present, [*self.randomisation, *self.derived]) + [
            f"{name} is {present[name]}, outside of the range that was trained"
            for name, places in places_in(self.randomisation, parameters).items()
            if np.abs(places).max() > 1 + 1e-9
        ]
