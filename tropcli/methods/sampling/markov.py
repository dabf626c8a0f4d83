"""Runs many short Markov chains, and thins them until their draws are nearly independent.

The effective sample size (ESS) is estimated by comparing the variance between the chains' means
with the variance of all draws. The efficiency is the ESS divided by the number of draws.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tropcli.arrays import Floats
from tropcli.geometry.algebra import centered
from tropcli.runtime import track
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.compact import CompactTrees
from tropcli.trees.metric import Points
from tropcli.trees.ultrametric import pair_taxa

# More draws from each chain spread the cost of its burn-in, but leave fewer independent chains.
DRAWS_A_CHAIN = 8
# With fewer chains, their spread would say too little about the effective sample size.
_FEWEST_CHAINS = 256
# The thinning interval is doubled until the efficiency reaches this value, at most this many times.
# A higher efficiency gives more nearly independent draws, but takes longer.
TARGET_EFFICIENCY, _MOST_DOUBLINGS = 0.7, 7
# Coordinates checked for mixing. More would catch a slow one more surely, but take longer.
_MOST_WATCHED = 64
# The burn-in, as a multiple of the first thinning interval. A longer one forgets the start better,
# but delays every run.
_BURN_IN = 4
# After this many doublings, stop if one raises the efficiency by less than this factor. Stopping
# early saves time on chains that cannot mix, but may give up on slow ones.
_PATIENCE, _LEAST_GAIN = 3, 1.02
# A feature counts as constant if its variance is below _CONSTANT_VARIANCE * max(largest variance,
# _VARIANCE_FLOOR * largest squared value). Lower values would measure the mixing of rounding error,
# and higher ones would overlook a narrow direction.
_CONSTANT_VARIANCE, _VARIANCE_FLOOR = 1e-18, 1e-6

Walk = Callable[[Any, int], None]
"""A function that advances each chain by the given number of steps, in place."""


class Draws(NamedTuple):
    """Sampled points, with their effective sample size."""

    points: Points
    ess: float
    steps: int
    """The number of steps between two draws of one chain, or 0 for independent draws."""


def chain_count(n: int) -> int:
    """Return the number of chains to start for `n` draws."""
    return max(-(-n // DRAWS_A_CHAIN), _FEWEST_CHAINS)


def run_chains(walk: Walk, chains: Any, n: int, first_try: int, steps: int | None) -> Draws:
    """Draw `n` points, `steps` apart; by default, double `first_try` until the chains mix.

    Rounds that prove too closely spaced serve as burn-in.
    """
    spacing, last = steps or first_try, 0.0
    walk(chains, _BURN_IN * first_try)
    points = chains[np.zeros(n, np.intp)]
    for doublings in range(_MOST_DOUBLINGS + 1):
        watched = []
        for turn in track(range(DRAWS_A_CHAIN), "Sampling", DRAWS_A_CHAIN):
            walk(chains, spacing)
            points[turn::DRAWS_A_CHAIN] = chains[: len(range(turn, n, DRAWS_A_CHAIN))]
            watched.append(_features(chains))
        achieved = efficiency(np.array(watched))
        # Longer thinning cannot help chains that are stuck in parts of a polytope that only touch.
        stuck = doublings >= _PATIENCE and achieved < _LEAST_GAIN * last
        if steps or achieved >= TARGET_EFFICIENCY or stuck or doublings == _MOST_DOUBLINGS:
            break
        spacing, last = 2 * spacing, achieved
    return Draws(points, max(1.0, n * achieved), spacing)


def efficiency(draws: Floats) -> float:
    """Return the effective sample size per draw, for the feature that mixes worst.

    `draws` has the shape (L draws, chains, features). This is the method of batch means, with one
    batch for each chain: efficiency = var(all draws) / (L * var(chain means)), capped at 1.
    """
    total = draws.var(axis=(0, 1))
    varying = total > _CONSTANT_VARIANCE * max(
        total.max(), np.abs(draws).max() ** 2 * _VARIANCE_FLOOR
    )
    between = len(draws) * draws.mean(axis=0).var(axis=0, ddof=1)
    return float((total[varying] / between[varying]).min(initial=1.0))


def _features(chains: Points) -> Floats:
    """Return the statistics checked for mixing: some coordinates, and distance from the mean."""
    if isinstance(chains, CompactTrees):
        some = pair_taxa(systematic_sample(chains.shape[1], _MOST_WATCHED**2), chains.m)
        chains = chains.at(np.arange(len(chains)), *some)
    points = centered(chains)
    spread = np.ptp(points - points.mean(axis=0), axis=1)
    return np.column_stack([points[:, :: 1 + chains.shape[1] // _MOST_WATCHED], spread])
