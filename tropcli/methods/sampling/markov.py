"""Runs many short Markov chains, thinned until their draws are nearly independent."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Floats
from tropcli.geometry.algebra import centered
from tropcli.runtime import track

DRAWS_A_CHAIN = 8
# With fewer chains, their spread would say too little about the effective sample size.
_FEWEST_CHAINS = 256
# Thinning is doubled until one draw is worth this share of an independent one, but only so often.
_GOOD, _MOST_DOUBLINGS = 0.7, 7
_MOST_WATCHED = 64

Walk = Callable[[Floats, int], None]
"""Takes so many steps in each chain, in place."""


class Draws(NamedTuple):
    points: Floats
    ess: float
    steps: int
    """Between two draws of one chain. 0 for independent draws."""


def chain_count(n: int) -> int:
    """How many chains to start for `n` draws."""
    return max(-(-n // DRAWS_A_CHAIN), _FEWEST_CHAINS)


def run_chains(walk: Walk, chains: Floats, n: int, first_try: int, steps: int | None) -> Draws:
    """Draw `n` points, `steps` apart; by default as far apart as it takes, from `first_try` up.

    Rounds that prove too closely spaced serve as burn-in.
    """
    spacing, last = steps or first_try, 0.0
    walk(chains, 4 * first_try)
    points = np.empty((n, chains.shape[1]))
    for doublings in range(_MOST_DOUBLINGS + 1):
        watched = []
        for turn in track(range(DRAWS_A_CHAIN), "Sampling", DRAWS_A_CHAIN):
            walk(chains, spacing)
            points[turn::DRAWS_A_CHAIN] = chains[: len(range(turn, n, DRAWS_A_CHAIN))]
            watched.append(_features(chains))
        share = efficiency(np.array(watched))
        stuck = doublings >= 3 and share < 1.02 * last  # as between parts that only touch
        if steps or share >= _GOOD or stuck or doublings == _MOST_DOUBLINGS:
            break
        spacing, last = 2 * spacing, share
    return Draws(points, max(1.0, n * share), spacing)


def efficiency(draws: Floats) -> float:
    """The effective share of draws x chains x features, for the feature that mixes worst.

    The means of L independent draws vary L times less than the draws themselves.
    """
    total = draws.var(axis=(0, 1))
    varying = total > 1e-18 * max(total.max(), np.abs(draws).max() ** 2 * 1e-6)
    between = len(draws) * draws.mean(axis=0).var(axis=0, ddof=1)
    return float((total[varying] / between[varying]).min(initial=1.0))


def _features(chains: Floats) -> Floats:
    """Some of the coordinates, and the distance from the chains' mean."""
    points = centered(chains)
    spread = np.ptp(points - points.mean(axis=0), axis=1)
    return np.column_stack([points[:, :: 1 + chains.shape[1] // _MOST_WATCHED], spread])
