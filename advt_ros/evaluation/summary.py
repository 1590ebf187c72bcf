"""What a set of results comes to."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from .experiment import Result


@dataclass(frozen=True)
class Summary:
    episodes: int
    mean_return: float
    ci95: float  # half width; infinite for a single episode
    success_rate: float
    failure_rate: float
    recoveries: int
    steps: float  # for each episode
    simulations_per_step: float
    seconds_per_step: float


def summarise(results: Sequence[Result]) -> Summary:
    count, steps = len(results), sum(result.steps for result in results)
    returns = [result.discounted_return for result in results]
    return Summary(
        episodes=count,
        mean_return=statistics.fmean(returns),
        ci95=half_width(returns),
        success_rate=sum(result.outcome == "success" for result in results) / count,
        failure_rate=sum(result.outcome == "failure" for result in results) / count,
        recoveries=sum(result.recoveries for result in results),
        steps=steps / count,
        simulations_per_step=sum(result.simulations for result in results) / steps,
        seconds_per_step=sum(result.cpu_seconds for result in results) / steps,
    )


def half_width(samples: Sequence[float]) -> float:
    """Of Student's 95 % interval for the mean."""
    if (freedom := len(samples) - 1) < 1:
        return math.inf
    # Fisher's series for the quantile is good to 0.3 % from four degrees of freedom on.
    series = 1.95996 + 2.37227 / freedom + 2.8225 / freedom**2 + 2.5558 / freedom**3
    quantile = {1: 12.706, 2: 4.303, 3: 3.182}.get(freedom, series)
    return quantile * statistics.stdev(samples) / math.sqrt(len(samples))
