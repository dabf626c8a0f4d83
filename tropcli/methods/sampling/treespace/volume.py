"""The volumes of a hull of trees and of their prediction region, in tree space.

Tree space has a cone of m - 2 dimensions for each rooted binary topology on m taxa. Its coordinates
are the heights of the nodes below the root, and volume is ordinary volume, summed over the cones.
"""

import math
from dataclasses import replace

import numpy as np

from tropcli.errors import warn
from tropcli.geometry.ball import enclosing_ball, exp_or_inf
from tropcli.methods.sampling.treespace.growth import RUNS, Growth, Run, default_size, grow
from tropcli.methods.sampling.treespace.region import Cloud, Region, TooFewTrees, flatness
from tropcli.methods.sampling.volume import UPPER_BOUND_ALPHA, RegionView, Volume, region_view
from tropcli.runtime import parallel_map
from tropcli.trees.compact import CompactTrees
from tropcli.trees.vectors import Vectors

# Trees from the region that are kept for its figure.
_SHOWN = 500
# Random halves of the input. This many give the sampling error to within about a fifth.
_HALVES = 16
# They get this many times fewer particles than the whole. They differ from each
# other far more than repeated runs do.
_HALF_EFFORT = 4


def log_volume_of_all_trees(m: int, span: float) -> float:
    """Return the log volume of all trees whose root is at most `span` above their lowest node.

    A tree is a leaf order and m - 1 gaps, of which any may be the root, in 2^(m - 1) ways.
    """
    return math.lgamma(m + 1) + math.log(m - 1) - (m - 1) * math.log(2) + (m - 2) * math.log(span)


def measure_trees(data: Vectors, coverage: float, n: int | None, seed: int) -> Volume:
    """Measure the hull and the prediction region of ultrametric trees, each from `n` trees."""
    cloud = Cloud.of(data)
    n = n or default_size(cloud.target())
    for_hull, for_region = np.random.default_rng(seed).spawn(2)
    result = Volume(
        0.0, -math.inf, 0.0, "exact", enclosing_ball(data.values), 0.0, data=data, space="trees"
    )
    result = _with_region(result, cloud, coverage, n, for_region)
    if reason := flatness(cloud.m, len(cloud.vertices)):
        return replace(result, reason=reason)
    growth = grow(cloud.target(), n, for_hull, "Measuring the hull")
    result = replace(result, method="sequential", n=growth.size)
    if not growth.trusted:
        return _bounded(result, cloud, growth)
    log_volume, error = growth.log_volume(), growth.log_std_error()
    volume = exp_or_inf(log_volume)
    return replace(
        result,
        volume=volume,
        log_volume=log_volume,
        std_error=volume * error,
        log_std_error=error,
        _view=region_view(result) or RegionView(_shown(growth, for_hull), None),
    )


def _with_region(
    result: Volume, cloud: Cloud, coverage: float, n: int, rng: np.random.Generator
) -> Volume:
    """Add the prediction region to the result, or warn that there is none."""
    try:
        region = cloud.region(coverage)
    except TooFewTrees as error:
        warn(f"there is no region: {error}")
        return result
    result = replace(result, coverage=coverage, margin=region.margin * cloud.unit)
    growth = grow(cloud.target(region.margin), n, rng, "Measuring the region")
    if not growth.found:
        warn("the region has no volume that could be found, as its margin is 0 or nearly so")
        return result
    if not growth.trusted:
        warn("the runs disagree on the region's volume, so it may be too low. Raise -n")
    log_volume = growth.log_volume()
    whole = log_volume_of_all_trees(cloud.m, (cloud.span + region.margin) * cloud.unit)
    return replace(
        result,
        n=growth.size,
        region_log_volume=log_volume,
        region_log_std_error=growth.log_std_error(),
        region_log_share=min(log_volume - whole, 0.0),
        region_log_sampling_error=_sampling_error(cloud, region, growth, rng),
        _view=RegionView(_shown(growth, rng), region.distances.astype(float) * cloud.unit),
    )


def _shown(growth: Growth, rng: np.random.Generator) -> CompactTrees:
    """Return some of the grown trees for the figure. The growth is of no use afterwards."""
    trees = CompactTrees.joined([run.result() for run in growth.resampled(_SHOWN, rng)])
    return trees.with_gaps(trees.gaps * growth.runs[0].target.unit)


def _sampling_error(
    cloud: Cloud, region: Region, growth: Growth, rng: np.random.Generator
) -> float | None:
    """Estimate how much the region's log volume would vary between sets of as many trees.

    This is the delete-half jackknife (Shao and Wu 1989), which unlike the ordinary one is valid for
    a quantile: the variance between random halves estimates that of the whole set.
    """
    size = max(growth.size // RUNS // _HALF_EFFORT, _HALF_EFFORT)

    def log_volume(rng: np.random.Generator) -> float:
        run = Run(cloud.half(region, rng), size, rng)
        for _ in range(2, cloud.m):
            run.add_taxon()
        return run.log_volume

    logs = np.array(list(parallel_map(log_volume, rng.spawn(_HALVES), "Measuring halves")))
    return float(logs.std(ddof=1)) if np.isfinite(logs).all() else None


def _bounded(result: Volume, cloud: Cloud, growth: Growth) -> Volume:
    """Give the hull an upper bound instead of a volume: the least set that is known to hold it."""
    from scipy.stats import t

    bound = log_volume_of_all_trees(cloud.m, cloud.span * cloud.unit)
    if result.region_log_volume is not None and result.region_log_std_error is not None:
        allowance = t.isf(UPPER_BOUND_ALPHA, RUNS - 1) * result.region_log_std_error
        bound = min(bound, result.region_log_volume + allowance)
    if growth.found:
        warn(
            "the hull is too thin for the runs to agree on its volume. Raise -n, or use fewer taxa"
        )
    else:
        warn("no run reached a part of the hull that has volume, and there may be none")
    return replace(
        result,
        volume=math.nan,
        log_volume=math.nan,
        std_error=math.nan,
        upper_bound=exp_or_inf(bound),
    )
