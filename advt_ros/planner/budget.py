"""What a decision may spend."""

import math

from ..settings.schema import BUDGET

UNCOUNTED = 2**62


def read_budget(seconds: float | None, simulations: int | None) -> tuple[float, int]:
    if seconds is None:
        seconds = BUDGET["seconds"].default if simulations is None else math.inf
    elif not 0 <= seconds < math.inf:
        raise ValueError(f"seconds must be a finite number of at least 0, not {seconds!r}.")
    if simulations is None:
        return seconds, UNCOUNTED
    if not (1 <= simulations < UNCOUNTED and simulations == int(simulations)):
        raise ValueError(f"simulations must be a whole number of at least 1, not {simulations!r}.")
    return seconds, int(simulations)
