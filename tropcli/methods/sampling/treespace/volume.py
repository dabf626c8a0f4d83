"""The volumes of a hull of trees and of their prediction region, in tree space.

Tree space has a cone of m - 2 dimensions for each rooted binary topology on m taxa. Its coordinates
are the heights of the nodes below the root, and volume is ordinary volume, summed over the cones.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from tropcli.errors import warn
from tropcli.geometry.ball import enclosing_ball, exp_or_inf
from tropcli.methods.sampling.treespace.growth import RUNS, Growth, Run, default_size, grow
from tropcli.methods.sampling.treespace.region import Cloud, Region, TooFewTrees, flatness
from tropcli.methods.sampling.volume import UPPER_BOUND_ALPHA, RegionView, Volume
from tropcli.runtime import parallel_map
from tropcli.trees.compact import CompactTrees
from tropcli.trees.design import Design
from tropcli.trees.vectors import Vectors

# Trees from the region that are kept for its figure.
_SHOWN = 500
# The input is halved this many times. Fewer would make the sampling error depend much on chance.
_HALVINGS = 32
# A half gets this proportion of a run's particles, but at least so many. Halves differ from each
# other far more than repeated runs do.
_HALF_EFFORT, _FEWEST_PARTICLES = 1 / 16, 3


def log_volume_of_all_trees(m: int, span: float) -> float:
    """Return the log volume of all trees whose root is at most `span` above their lowest node.

    A tree is a leaf order and m - 1 gaps, of which any may be the root, in 2^(m - 1) ways.
    """
    return math.lgamma(m + 1) + math.log(m - 1) - (m - 1) * math.log(2) + (m - 2) * math.log(span)


def measure_trees(
    data: Vectors, design: Design, coverage: float, n: int | None, seed: int
) -> Volume:
    """Measure the hull and the prediction region of ultrametric trees, each from `n` trees."""
    cloud, rng = Cloud.of(data, design), np.random.default_rng(seed)

    def grown(margin: int, name: str) -> Growth:
        target = cloud.target(margin)
        return grow(target, n or default_size(target), rng, f"Measuring the {name}")

    ball, reason = enclosing_ball(data.values), flatness(cloud.m, len(cloud.vertices))
    result = Volume(
        0.0, -math.inf, 0.0, "exact", ball, 0.0, reason=reason, data=data, space="trees"
    )
    hull = None if reason else grown(0, "hull")
    try:
        region = cloud.region(coverage)
    except TooFewTrees as error:
        warn(f"there is no region: {error}")
        if hull and hull.found:
            result = replace(result, _view=RegionView(_shown(hull, rng), None))
    else:
        result = replace(result, coverage=coverage, margin=region.margin * cloud.unit)
        growth = grown(region.margin, "region") if region.margin else hull
        result = _with_region(result, cloud, region, growth, rng)
    return _with_hull(result, cloud, hull) if hull else result


def _with_hull(result: Volume, cloud: Cloud, growth: Growth) -> Volume:
    result = replace(result, method="sequential", n=result.n or growth.size)
    if not growth.trusted:
        return _bounded(result, cloud, growth)
    log_volume, error = growth.log_volume(), growth.log_std_error()
    volume = exp_or_inf(log_volume)
    return replace(
        result, volume=volume, log_volume=log_volume, std_error=volume * error, log_std_error=error
    )


def _with_region(
    result: Volume, cloud: Cloud, region: Region, growth: Growth | None, rng: np.random.Generator
) -> Volume:
    if growth is None or not growth.found:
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
        region_log_sampling_error=_sampling_error(cloud, region),
        _view=RegionView(_shown(growth, rng), region.distances.astype(float) * cloud.unit),
    )


def _shown(growth: Growth, rng: np.random.Generator) -> CompactTrees:
    """Thin the grown trees out to those for the figure, and return them."""
    trees = CompactTrees.joined([run.result() for run in growth.resampled(_SHOWN, rng)])
    return trees.with_gaps(trees.gaps * growth.runs[0].target.unit)


def _sampling_error(cloud: Cloud, region: Region) -> float | None:
    """Estimate how much the region's log volume would vary between sets of as many trees.

    This is the delete-half jackknife (Shao and Wu 1989), which unlike the ordinary one is valid for
    a quantile. It describes the input, so it depends neither on the user's seed nor on ``-n``.
    """
    whole = default_size(cloud.target(region.margin))
    size = max(int(whole / RUNS * _HALF_EFFORT), _FEWEST_PARTICLES)

    def log_volumes(rng: np.random.Generator) -> list[float]:
        runs = [Run(half, size, rng) for half in cloud.halves(region, rng)]
        for run, _ in product(runs, range(2, cloud.m)):
            run.add_taxon()
        return [run.log_volume for run in runs]

    streams = np.random.default_rng(0).spawn(_HALVINGS)
    logs = np.array(list(parallel_map(log_volumes, streams, "Measuring halves")))
    return float(logs.std(ddof=1)) if np.isfinite(logs).all() else None


def _bounded(result: Volume, cloud: Cloud, growth: Growth) -> Volume:
    """Give the hull an upper bound instead of a volume: the least set that is known to hold it."""
    from scipy.special import stdtrit

    bound = log_volume_of_all_trees(cloud.m, cloud.span * cloud.unit)
    if result.region_log_volume is not None and result.region_log_std_error is not None:
        allowance = stdtrit(RUNS - 1, 1 - UPPER_BOUND_ALPHA) * result.region_log_std_error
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
