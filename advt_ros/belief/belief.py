"""The belief over an episode: it leaves outliers out, follows a jump, and says what it has done."""

import logging
import math
import time

import numpy as np

from ..jit.calls import Model
from ..jit.compiler import Floats
from ..jit.random import make_rng
from ..model import particle_sets
from ..model.code import OUT_OF_RANGE, ModelError
from ..model.problem import Problem, code_of
from ..settings.schema import AUTO, Settings
from . import alternative, gate
from .filter import Estimate, Filter, first_estimate
from .particles import Mask, Particles, distinct_values
from .prior import Prior
from .simulator import Simulator, Step
from .surprise import surprise

logger = logging.getLogger("advt_ros.belief")

_SAMPLE = 64
_NAMED = 4  # entries of a reading, in a warning
_PATIENCE = 32  # outliers in a row, between two alternatives at most
_FEWEST_VALUES, _CHECK_EVERY = 10, 32  # of a constant that has not degenerated; updates


class Belief:
    """An update replaces values and changes none, so a shallow copy is a snapshot."""

    def __init__(
        self,
        problem: Problem,
        model: Model,
        settings: Settings,
        rng: np.random.Generator,
        particles: Floats | None = None,
    ) -> None:
        self._problem, self._model, self._rng = problem, model, rng
        self.settings = settings
        self.recoveries = 0
        self.warning = ""  # of the last update, or of a degeneracy for as long as it lasts
        self._blind = np.full(len(problem.observation_space), np.nan)
        self.readings: Floats = self._blind  # The newest reading of each entry.
        # How many particles there are until the first observation, or 0 if it needs no annealing.
        self.first_count = settings.first_particles if model.likelihood else 0
        self._updates, self._deadline, self._heeds_ends = 0, math.inf, True
        self._estimate: Estimate
        self._rehearsed: Estimate | None
        self._degeneracy: str
        if particles is None:
            self._begin(particle_sets.draw_starts(problem, model, self.count, rng), is_start=True)
        else:
            self.first_count = min(self.first_count, len(particles))
            self._begin(particles, is_start=False)

    @property
    def count(self) -> int:
        return max(self.settings.particles, self.first_count)

    @property
    def particles(self) -> Floats:
        """Equally likely states."""
        return self._estimate.sample

    @property
    def effective_size(self) -> float:
        return self._estimate.effective_size

    @property
    def log_evidence(self) -> float:
        return self._estimate.log_evidence

    def update(
        self,
        model: Model,
        action: Floats,
        observation: Floats,
        seconds: float = math.inf,
        ignores_ends: bool = False,
    ) -> None:
        """Of a reading that would take longer than `seconds`, only a part is taken in."""
        self._deadline = math.inf if self.first_count else time.monotonic() + seconds
        self._heeds_ends = not ignores_ends
        updater, before, step = self._filter(model), self._estimate, Step(action, observation)
        is_missing = np.isnan(observation)
        is_blind = bool(is_missing.all())
        if is_blind and self.first_count:  # The many particles wait for their observation.
            updater = self._filter(model, self.settings.changed({"particles": self.count}))
        estimate = updater.update(before, step, tempers=self.first_count > 0 and not is_blind)
        gain = estimate.log_evidence - before.log_evidence if estimate else -math.inf
        warning = ""
        if estimate is None:
            estimate, warning = self._without_outlier(updater, before, step)
        if winner := self._contest(updater, before, step, gain):
            estimate = winner
            warning = (
                "The readings show that the belief was wrong, so it has been rebuilt from them."
            )
        if warning:
            self.recoveries += 1
            logger.warning(warning)
        self._estimate, self._updates = estimate, self._updates + 1
        self.first_count *= is_blind
        self.readings = np.where(is_missing, self.readings, observation)
        self._check_health()
        self.warning = warning or self._degeneracy

    def log_likelihoods(
        self, model: Model, action: Floats, observation: Floats, states: Floats
    ) -> Floats:
        """Tempered, as the settings say."""
        return self._filter(model).simulator.fits(states, Step(action, observation))

    def adopt(self, particles: Floats, action: Floats, observation: Floats) -> None:
        """In place of an update, take those that a problem's own estimator has made."""
        is_blind = np.isnan(observation).all()
        fit = 0.0 if is_blind else self._problem.log_likelihood(particles[0], action, observation)
        self._estimate = first_estimate(particles)._replace(log_evidence=self.log_evidence + fit)
        self.readings = np.where(np.isnan(observation), self.readings, observation)
        self.first_count = 0

    def predict(self, model: Model, actions: list[tuple[Floats, float]]) -> tuple[Floats, float]:
        """The particles after these actions, each for its share of a step, with nothing observed.

        Also returns the chance that the episode goes on so long. The belief stays as it is.
        """
        simulator, particles, running = self._filter(model).simulator, self._estimate.particles, 1.0
        space = self._problem.state_space
        for action, share in actions:
            simulator.heeds_ends = share == 1  # A part of a step need not end as the whole would.
            before = particles.states
            stepped = simulator.update(particles, Step(action, self._blind))
            running *= math.exp(stepped.log_evidence)
            if not running:
                break
            particles = stepped.posterior
            if share < 1:  # A model has only whole steps.
                shares = np.where(particle_sets.real_axes(space), share, share > 0.5)
                change = space.wrapped(stepped.states - before, np.zeros(len(space)))
                particles = particles._replace(states=space.wrapped(before + shares * change))
        if particles is self._estimate.particles:
            return self.particles, running
        return simulator.resampled(particles.states, particles.weights, self.count), running

    def rehearse(self, action: Floats) -> None:
        """Filter a made-up step after the last such, for timing. The belief stays as it is."""
        last = self._rehearsed or self._estimate
        observation = self._problem.transition(last.sample[0], action, self._rng)[1]
        self._rehearsed = self._filter(self._model).update(last, Step(action, observation))

    def warm_up(self, whole: bool) -> None:
        """Compile all that an update may call, on no data; or only what another estimator does."""
        simulator = Simulator(self._problem, self._model, 1.0, np.random.default_rng(0))
        nothing, vector = np.empty((0, 1)), np.ones(1)
        step = Step(vector, self._blind)
        simulator.starts(0)
        simulator.update(Particles(nothing, np.empty(0), np.empty(0)), step)
        simulator.fits(nothing, step)
        simulator.resampled(nothing, vector, 0)
        if not whole:
            return
        simulator.readings(nothing, vector)
        simulator.moved(nothing, vector, 1)
        surprise(self._model, simulator.noise, nothing, *step)
        particle_sets.rejuvenate(simulator.noise, nothing, vector, nothing)

    def _begin(self, states: Floats, is_start: bool) -> None:
        self._prior = Prior(self._problem.state_space, states, is_start)
        if not is_start:
            given, states = states, np.empty((self.count, states.shape[1]))
            weights = np.full(len(given), 1 / len(given))
            particle_sets.resample(make_rng(self._rng), given, weights, states)
        self._estimate = first_estimate(states)
        self._alternative: alternative.Alternative | None = None
        self._rehearsed = None
        self._drift: Floats = np.zeros((2, len(self._blind)))
        self._outliers = 0  # in a row
        self._degeneracy = ""

    def _filter(self, model: Model, settings: Settings | None = None) -> Filter:
        self._model = model
        simulator = Simulator(self._problem, model, self.settings.tempering, self._rng)
        simulator.heeds_ends, settings = self._heeds_ends, settings or self.settings
        return Filter(simulator, self._prior, settings, self._deadline)

    def _without_outlier(
        self, updater: Filter, before: Estimate, step: Step
    ) -> tuple[Estimate, str]:
        """The update without the entries that stray, or else without any, and what to say of it."""
        simulator, is_given = updater.simulator, ~np.isnan(step.observation)
        if (prediction := updater.update(before, Step(step.action, self._blind))) is None:
            stays = "Every particle has ended the episode, which goes on, so the belief stays."
            return before._replace(effective_size=0.0), stays
        is_stray = gate.stray_entries(simulator, prediction.sample, step)
        if is_stray.any() and (is_given & ~is_stray).any():
            rest = Step(step.action, np.where(is_stray, np.nan, step.observation))
            try:
                if estimate := updater.update(before, rest):
                    return estimate, self._left_out(step, is_stray)
            except ModelError:  # The likelihood cannot take a missing entry.
                pass
        warning = self._left_out(step, is_given)
        if code_of(self._problem).likelihood_role == "likelihood":
            state = prediction.sample[:1]
            own = Step(step.action, simulator.readings(state, step.action)[0])
            if simulator.fits(state, own)[0] == -math.inf:
                warning += f" The likelihood is 0 even for what observe draws. {OUT_OF_RANGE}"
        return prediction._replace(effective_size=0.0), warning

    def _left_out(self, step: Step, is_left_out: Mask) -> str:
        space, entries = self._problem.observation_space, np.flatnonzero(is_left_out)
        values = space.spell(step.observation)
        listed = " ".join(f"{space.names[i]}={values[i]}" for i in entries[:_NAMED])
        more = f" and {len(entries) - _NAMED} more" * (len(entries) > _NAMED)
        return f"The belief cannot explain the reading {listed}{more}, so it is left out."

    def _contest(
        self, updater: Filter, before: Estimate, step: Step, gain: float
    ) -> Estimate | None:
        """Follow or start an alternative. Returns its estimate once it has beaten the `gain`s."""
        is_outlier = gain == -math.inf
        if (is_outlier or self._outliers) and not np.isnan(step.observation).all():
            self._outliers = (self._outliers + 1) * is_outlier
        if self._alternative:
            self._alternative = alternative.follow(updater, self._alternative, step, gain)
        elif not is_outlier and self._watches_drift:
            simulator, some = updater.simulator, before.sample[:: 1 + self.count // _SAMPLE].copy()
            readings = simulator.readings(
                simulator.moved(some, step.action, len(some)), step.action
            )
            innovations = gate.innovations(simulator, readings, step.observation)
            self._drift = alternative.accumulate(self._drift, innovations)
        # Ever more rarely, since a broken sensor would cost an alternative at every step.
        is_due = is_outlier and (self._outliers.bit_count() == 1 or self._outliers % _PATIENCE == 0)
        if not self._alternative and (
            is_due or (self._watches_drift and alternative.has_drifted(self._drift))
        ):
            self._alternative = alternative.challenge(updater, before, step, is_outlier)
            self._drift = np.zeros_like(self._drift)
        if self._alternative and self._alternative.has_won:
            winner, self._alternative, self._outliers = self._alternative.estimate, None, 0
            return winner
        return None

    @property
    def _watches_drift(self) -> bool:
        is_discrete = self._problem.observation_space.is_discrete
        return self.settings.rejuvenation == AUTO and not is_discrete

    def _check_health(self) -> None:
        """Warn once when an axis that should have many values has been left with few."""
        is_few = 0 < self.effective_size < _FEWEST_VALUES
        if self._updates % _CHECK_EVERY and not is_few and not self._degeneracy:
            return
        values, size = distinct_values(self.particles[:: 1 + self.count // (4 * _SAMPLE)])
        is_lost = self._prior.is_dense & (values < min(_FEWEST_VALUES, size / 4))
        # One moving axis may well be known exactly, as after a contact, but hardly all.
        is_lost &= self._estimate.is_still | (values.max() < _FEWEST_VALUES)
        names = [self._problem.state_space.names[i] for i in np.flatnonzero(is_lost)[:_NAMED]]
        was_sound = not self._degeneracy
        self._degeneracy = (
            ""
            if not names
            else (
                f"The belief has degenerated: its particles hold only a few values of "
                f"{', '.join(names)}, so it is surer than the readings allow. Raise `particles`"
                + ", or set `rejuvenation` to -1" * (self.settings.rejuvenation != AUTO)
                + "."
            )
        )
        if was_sound and self._degeneracy:
            logger.warning(self._degeneracy)
