"""What the depths of tips say about a set: dated tips, and clock trees that just miss."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.prepare.measure import TreeMeasure
from tropcli.runtime import blocks

# Most sets are seen to be no clock trees from their first few.
_FIRST_FEW = 32
# Tip depths within so many tolerances were meant as a clock tree. More would take in gene trees.
_NEARLY = 20
_BEAST_ID = re.compile(r"STATE_\d+")


def tip_ages(measure: TreeMeasure, rows: Ints, ids: Sequence[str]) -> Floats | None:
    """Each taxon's age above the youngest, if that is the same in every tree but not 0 for all.

    Copies of one tree are no evidence, unless BEAST has named them.
    """
    if len(rows) < 2:
        return None
    first = measure.tidy_trees(rows[:1])
    ages, varied = -first.tip_depths()[0], False
    slack = -measure.options.tolerance * np.nanmin(ages)
    for part in _parts(len(rows), len(measure.taxa)):
        trees = measure.tidy_trees(rows[part])
        if not (trees.two_way | trees.rooted).all():
            return None
        depths = trees.tip_depths()
        heights = ages + depths  # of each root, by each tip whose age is known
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
    if ages.max() <= slack or not (varied or all(_BEAST_ID.search(name) for name in ids)):
        return None
    return np.where(ages < 1e-3 * slack, 0, ages)


def deviations(measure: TreeMeasure, rows: Ints, root: bool) -> Floats:
    """For each tree, the range of its tips' depths over the greatest."""
    found = []
    for part in _parts(len(rows), len(measure.taxa)):
        depths = measure.tidy_trees(rows[part], root).tip_depths()
        low = np.nanmin(depths, axis=1)
        high = np.nanmax(depths, axis=1)
        found.append((high - low) / np.where(high > 0, high, 1))
    return np.concatenate(found)


def missed_clocks(measure: TreeMeasure, rows: Ints) -> dict[int, float]:
    """In a set that is mostly clock trees or nearly so, the rows that are not, and by how much."""
    tolerance = measure.options.tolerance
    for some in rows[:_FIRST_FEW], rows:
        off = deviations(measure, some, root=False)
        if np.median(off) > _NEARLY * tolerance:
            return {}
    return {i: float(off[i]) for i in np.flatnonzero(off > tolerance).tolist()}


def _parts(n: int, m: int) -> Iterator[slice]:
    yield slice(0, min(n, _FIRST_FEW))
    for part in blocks(max(n - _FIRST_FEW, 0), 2 * m):
        yield slice(part.start + _FIRST_FEW, part.stop + _FIRST_FEW)
