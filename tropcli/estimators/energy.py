"""A block permutation test of whether two series of trees have the same distribution."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tropcli.arrays import Bools, Floats, Ints
from tropcli.errors import quoted, warn
from tropcli.stats.autocorrelation import slowest_time
from tropcli.stats.corrections import LEVEL
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.compact import CompactTrees
from tropcli.trees.design import Design
from tropcli.trees.metric import distance_matrix, points_of
from tropcli.trees.splits import splits_of
from tropcli.trees.vectors import Vectors, rows_of

# The minimum number of permutations. More resolve smaller p-values, and take longer.
_PERMUTATIONS = 1999
# Further permutations are drawn only if at most this many of the first `_PERMUTATIONS` reach the
# observed statistic. Otherwise the p-value is already precise enough.
_FEW_EXCEEDANCES = 10
# Permutations are evaluated this many at a time, to stay within the processor's cache. It must
# divide `_PERMUTATIONS` + 1.
_BATCH = 500
# The shortest and longest block, in autocorrelation times. Shorter blocks mistake slow mixing for a
# difference, and longer ones lose power.
_BLOCK_TIMES = 2, 5
# With fewer blocks than this in each series, no p-value could be below `LEVEL`.
_FEWEST_BLOCKS = 4
# Series are cut into about this many blocks at most. More add little power, and long blocks also
# absorb slow correlations that are too weak to be estimated.
_MOST_BLOCKS = 20
# Independent trees are grouped only for speed, into this many blocks if the permutations are few.
_MOST_INDEPENDENT_BLOCKS = 200
# Pooled inputs get a warning if the p-value is at most this and the relative energy distance is at
# least this. Both are strict, so that ordinary runs get no warning.
_PLAIN_P, _PLAIN_SIZE = 0.01, 0.1
# They also get one if a bipartition's frequency differs by this much, and each has this many trees.
_PLAIN_GAP, _PLAIN_TREES = 0.75, 20
# The check uses at most this many trees of this many inputs, since a clear difference needs few.
_CHECKED_TREES, _CHECKED_INPUTS = 200, 8


class Difference(NamedTuple):
    """The outcome of one test."""

    p_value: float
    size: float
    """The energy distance, divided by the mean distance."""


class EnergyTest:
    """Tests pairs of series by the energy statistic, with enough resolution to reach `level`.

    The permutations are drawn once for each number of blocks, and reused for later pairs.
    """

    def __init__(self, seed: int, level: float = LEVEL, independent: bool = False) -> None:
        self.level = level
        self._seed = seed
        self._permutations = max(_PERMUTATIONS, math.ceil(2 / level))
        # One more block in each series at least triples the number of arrangements.
        self._fewest_blocks = _FEWEST_BLOCKS + math.ceil(math.log(LEVEL / level, 3))
        affordable = _MOST_INDEPENDENT_BLOCKS * _PERMUTATIONS // self._permutations
        self._most_blocks = max(_MOST_BLOCKS, affordable) if independent else _MOST_BLOCKS
        self._drawn: dict[tuple[int, int], _Arrangements] = {}

    @property
    def smallest_p(self) -> float:
        """The p-value when no permutation reaches the observed statistic."""
        return 1 / (self._permutations + 1)

    def __call__(
        self, distances: Floats, n_first: int, times: tuple[float, float] | None = None
    ) -> Difference:
        """Test two series, given the distances among the trees of one and then the other.

        `times` are their autocorrelation times, which are estimated if they are not given.
        """
        blocks, reached, tried = self._blocks(distances, n_first, times), 0, 0
        for batch in self._reached(blocks):
            reached, tried = reached + int(batch.sum()), tried + len(batch)
            if tried == _PERMUTATIONS + 1 and reached > _FEW_EXCEEDANCES:
                break
        return Difference(reached / tried, blocks.size)

    def rejects(self, distances: Floats, n_first: int, times: tuple[float, float]) -> bool:
        """Say whether the p-value is at most `level`. This stops as soon as it cannot be."""
        reached = 0
        for batch in self._reached(self._blocks(distances, n_first, times)):
            reached += int(batch.sum())
            if reached / (self._permutations + 1) > self.level:
                return False
        return True

    def _blocks(
        self, distances: Floats, n_first: int, times: tuple[float, float] | None
    ) -> "_Blocks":
        """Cut both series into blocks."""
        n = len(distances)
        runs = slice(0, n_first), slice(n_first, n)
        first, second = times or (slowest_time(distances[run, run]) for run in runs)
        length = max(
            self._block_length(first, n_first),
            self._block_length(second, n - n_first),
            min(-(-n // (2 * self._most_blocks)), min(n_first, n - n_first) // self._fewest_blocks),
        )
        counts = [min(max((r.stop - r.start) // length, 1), 2 * self._most_blocks) for r in runs]
        starts = np.concatenate(
            [r.start + np.arange(k) * (r.stop - r.start) // k for r, k in zip(runs, counts)]
        )
        sums = np.add.reduceat(np.add.reduceat(distances, starts, axis=0), starts, axis=1)
        return _Blocks(sums, np.diff(starts, append=n), counts[0])

    def _block_length(self, time: float, n: int) -> int:
        """Return a block length within `_BLOCK_TIMES` that gives enough blocks, if any does."""
        least, most = (1 + round(times * (time - 1)) for times in _BLOCK_TIMES)
        return max(least, min(most, n // self._fewest_blocks))

    def _reached(self, blocks: "_Blocks") -> Iterator[Bools]:
        """Yield, a batch at a time, whether each arrangement reaches the observed statistic."""
        if blocks.counts not in self._drawn:
            self._drawn[blocks.counts] = _Arrangements(*blocks.counts, self._seed)
        for chosen in self._drawn[blocks.counts].batches(self._permutations + 1):
            yield blocks.statistic(chosen) >= blocks.observed - 1e-9 * blocks.total


class _Arrangements:
    """Which blocks form the first series: as observed, and then in each permutation.

    They are drawn only when they are first needed, and are kept at one bit a block.
    """

    def __init__(self, first: int, second: int, seed: int) -> None:
        self._observed = np.arange(first + second) < first
        self._random = np.random.default_rng(seed)
        self._kept: list[NDArray[np.uint8]] = []

    def batches(self, n: int) -> Iterator[Floats]:
        """Yield the first `n` arrangements, as rows of zeros and ones."""
        width = len(self._observed)
        for number, start in enumerate(range(0, n, _BATCH)):
            if number == len(self._kept):
                chosen = np.tile(self._observed, (_BATCH, 1))
                permuted = chosen if number else chosen[1:]
                self._random.permuted(permuted, axis=1, out=permuted)
                self._kept.append(np.packbits(chosen))
            bits = np.unpackbits(self._kept[number], count=_BATCH * width)
            yield bits.reshape(_BATCH, width)[: n - start].astype(float)


class _Blocks:
    """Two series that are cut into blocks. `first` is the number of blocks in the first series.

    `sums` has the total distance between every two blocks, and `sizes` the trees in each block.
    """

    def __init__(self, sums: Floats, sizes: Ints, first: int) -> None:
        self.counts, self.total = (first, len(sizes) - first), float(sums.sum())
        self._sizes, self._n = sizes.astype(float), int(sizes.sum())
        # With doubly centred distances, the statistic needs only the sum within one series.
        proportions = sizes / self._n
        centered = sums - np.outer(proportions, sums.sum(axis=0))
        self._form = (np.outer(centered.sum(axis=1), proportions) - centered) * self._n**2
        self.observed = float(self.statistic(np.repeat([[1.0, 0.0]], self.counts, axis=1))[0])

    @property
    def size(self) -> float:
        """The observed energy distance, divided by the mean distance."""
        a = self._sizes[: self.counts[0]].sum()
        energy = self.observed / (a * (self._n - a))
        return float(energy * self._n**2 / self.total) if self.total else 0.0

    def statistic(self, chosen: Floats) -> Floats:
        """Return each arrangement's energy distance, times the product of the two sample sizes."""
        a = chosen @ self._sizes
        return np.einsum("ij,ij->i", chosen @ self._form, chosen) / (a * (self._n - a))


def warn_if_inputs_differ(data: Vectors, design: Design) -> None:
    """Warn if a method is about to pool inputs that plainly differ."""
    if design.sources is None or design.weighted:
        return
    compact = rows_of(data).compact if data.taxa else None
    inputs = list(design.inputs().items())
    points = points_of(data)
    test = EnergyTest(seed=0)
    rows = dict(inputs[i] for i in systematic_sample(len(inputs), _CHECKED_INPUTS))
    rows = {name: own[systematic_sample(len(own), _CHECKED_TREES)] for name, own in rows.items()}
    for a, b in combinations(rows, 2):
        both, n_first = np.concatenate([rows[a], rows[b]]), len(rows[a])
        found = test(distance_matrix(points[both]), n_first)
        if (found.p_value <= _PLAIN_P and found.size >= _PLAIN_SIZE) or (
            compact is not None and _on_different_islands(compact[both], n_first, data.taxa)
        ):
            warn(
                f"{quoted(a)} and {quoted(b)} plainly differ, and this result pools them. If they "
                "are runs of one analysis, they have not converged: see 'trop compare'"
            )
            return


def _on_different_islands(trees: CompactTrees, n_first: int, taxa: tuple[str, ...]) -> bool:
    """Look for a gross difference in bipartitions, for runs that mix too slowly to be permuted."""
    n_second = len(trees) - n_first
    if min(n_first, n_second) < _PLAIN_TREES:
        return False
    contrast = np.repeat([1 / n_first, -1 / n_second], [n_first, n_second])
    gaps = splits_of(trees.tree_set(taxa)).tally(contrast)
    return bool(np.abs(gaps).max(initial=0) >= _PLAIN_GAP)
