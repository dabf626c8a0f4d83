"""Recognises tip-dated trees and nearly ultrametric trees from their root-to-tip distances."""

from collections.abc import Iterator

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.prepare.measure import TreeMeasure
from tropcli.runtime import blocks
from tropcli.stats.subsamples import systematic_sample

# This many trees are examined first. They are enough to show that most sets are not clock trees,
# which saves a pass over the rest.
_FIRST_FEW = 32
# A tree whose tip depths agree to within this multiple of the tolerance is taken for a clock tree
# with rounded lengths. A larger multiple would include ordinary gene trees.
_NEARLY = 20
# With fewer trees than this, the depths of some tips could vary together by chance.
_FEWEST_SAMPLES = 5
# Midpoint rooting makes two tips equally deep in any tree, so it takes three to show a clock.
_FEWEST_ANCHORS = 3
# At most this many tips are tried as the first anchor. Each one costs a pass over the depths.
_MOST_ANCHORS_TRIED = 100


def fixed_tip_ages(measure: TreeMeasure, rows: Ints, written_as_times: bool) -> Floats | None:
    """Return each taxon's age relative to the youngest, or None if the tips are not dated.

    The tips are dated if their ages are the same in every tree and are not all 0. A single tree, or
    copies of it, cannot show this unless a dating program wrote it (`written_as_times`).
    """
    if len(rows) < 2 and not written_as_times:
        return None
    first = measure.tidy_trees(rows[:1])
    ages, varied = -first.tip_depths()[0], False
    slack = -measure.options.tolerance * np.nanmin(ages)
    for part in _parts(len(rows), len(measure.taxa)):
        trees = measure.tidy_trees(rows[part])
        if not (trees.has_bifurcating_root | trees.rooted).all():
            return None
        depths = trees.tip_depths()
        heights = ages + depths  # the root age that each tip of known age implies
        high = np.fmax.reduce(heights, axis=1)
        low = np.fmin.reduce(heights, axis=1)
        found = np.vstack([ages, high[:, None] - depths])
        oldest = np.fmax.reduce(found)
        youngest = np.fmin.reduce(found)
        if not (high - low <= slack).all() or (oldest - youngest > slack).any():
            return None
        ages = np.where(np.isnan(ages), oldest, ages)
        varied = varied or not np.isin(trees.lengths, first.lengths).all()
    ages = np.nan_to_num(ages - np.nanmin(ages))
    if ages.max() <= slack or not (varied or written_as_times):
        return None
    return np.where(ages < 1e-3 * slack, 0, ages)


def only_some_ages_vary(measure: TreeMeasure, rows: Ints, posterior: bool) -> bool:
    """Recognise time trees in which some tips have fixed ages and the others were sampled.

    The tips of fixed age are called anchors: their depths differ by the same amounts in every tree.
    Clock-like gene trees with a few erroneous tips can look similar. So unless the trees are known
    to be a `posterior`, most tips must be anchors, and every other tip must vary in most trees and
    never be younger than all the anchors.
    """
    if len(rows) < _FEWEST_SAMPLES:
        return False
    trees = measure.tidy_trees(rows[systematic_sample(len(rows), _FIRST_FEW)])
    if not trees.complete or not (trees.has_bifurcating_root | trees.rooted).all():
        return False
    depths = trees.tip_depths()
    slack = measure.options.tolerance * np.median(depths.max(axis=1))
    shifts = depths - depths[0]
    m = depths.shape[1]
    terminal = np.zeros((len(trees), m + 1))
    terminal[trees.tree_of_node, trees.tips] = trees.lengths
    # Identical sequences are equally deep in any tree, so an anchor needs a long terminal branch.
    # Trees whose branches all have the same length also look dated, so outside a posterior that
    # branch must vary in length too.
    evidence = np.median if posterior else np.ptp
    free = evidence(terminal[:, :m], axis=0) > _NEARLY * slack
    tried = np.flatnonzero(free)[:: m // _MOST_ANCHORS_TRIED + 1]
    in_step = [np.ptp(shifts - shifts[:, [tip]], axis=0) <= slack for tip in tried]
    anchors = max(in_step, key=lambda tips: (tips & free).sum(), default=free)
    if anchors.all() or (anchors & free).sum() < _FEWEST_ANCHORS:
        return False
    if posterior:
        return True
    ages = depths[:, anchors].max(axis=1, keepdims=True) - depths[:, ~anchors]
    varying = (np.abs(ages - np.median(ages, axis=0)) > slack).mean(axis=0) > 0.5
    return bool(anchors.mean() > 0.5 and varying.all() and ages.min() >= -slack)


def median_tip_ages(measure: TreeMeasure, rows: Ints) -> Floats | None:
    """Return each taxon's median age above the youngest tip of its tree.

    The result is None if some tree has no root, or if all are clock trees.
    """
    parts, clocks = [], True
    for part in _parts(len(rows), len(measure.taxa)):
        trees = measure.tidy_trees(rows[part])
        if not (trees.has_bifurcating_root | trees.rooted).all():
            return None
        depths = trees.tip_depths()
        heights = np.fmax.reduce(depths, axis=1, keepdims=True)
        slack = measure.options.tolerance * heights
        ages = heights - depths
        clocks = clocks and not (ages > slack).any()
        parts.append(np.where(ages < 1e-3 * slack, 0, ages))
    if clocks:
        return None
    ages = np.vstack(parts)
    ages[:, np.isnan(ages).all(axis=0)] = 0
    return np.asarray(np.nanmedian(ages, axis=0))


def deviations(measure: TreeMeasure, rows: Ints, root: bool) -> Floats:
    """Return each tree's deviation from a clock: (max - min) / max of its tip depths."""
    found = []
    for part in _parts(len(rows), len(measure.taxa)):
        depths = measure.tidy_trees(rows[part], root).tip_depths()
        low = np.nanmin(depths, axis=1)
        high = np.nanmax(depths, axis=1)
        found.append((high - low) / np.where(high > 0, high, 1))
    return np.concatenate(found)


def mostly_clocks(measure: TreeMeasure, rows: Ints) -> bool:
    """Say whether most of the first trees are nearly ultrametric with their original roots."""
    off = deviations(measure, rows[:_FIRST_FEW], root=False)
    return bool(np.median(off) <= _NEARLY * measure.options.tolerance)


def missed_clocks(measure: TreeMeasure, rows: Ints) -> dict[int, float]:
    """Return the position and deviation of each tree that exceeds the tolerance.

    The result is empty unless most of the trees are ultrametric or nearly so.
    """
    tolerance = measure.options.tolerance
    for some in rows[:_FIRST_FEW], rows:
        off = deviations(measure, some, root=False)
        if np.median(off) > _NEARLY * tolerance:
            return {}
    return {i: float(off[i]) for i in np.flatnonzero(off > tolerance).tolist()}


def _parts(n: int, m: int) -> Iterator[slice]:
    """Split `n` trees of `m` taxa into blocks. The first is small, so callers can stop early."""
    yield slice(0, min(n, _FIRST_FEW))
    for part in blocks(max(n - _FIRST_FEW, 0), 2 * m):
        yield slice(part.start + _FIRST_FEW, part.stop + _FIRST_FEW)
