"""From a significant contrast to a relationship: which two clades it joins, and in which genes."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Bools, Ints
from tropcli.estimators.asymmetry import vote
from tropcli.estimators.species.joining import mean_distances
from tropcli.estimators.species.weights import weigh_quartets
from tropcli.methods.conflicts.scan import Contrast
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.splits import below, has_split
from tropcli.trees.subtrees import Subtrees
from tropcli.trees.treeset import TreeSet

# Clades are narrowed on this many of a conflict's genes. More are slower, and hardly more precise.
_ENOUGH_GENES = 100


class Relationship(NamedTuple):
    """Two sides of the species tree that some genes put together. Arrays follow the genes."""

    clade: int
    beside: int
    shown: Bools
    decisive: Bools
    mirror: Bools
    """The genes in which the sister of `clade` is next to `beside` instead."""


def name_relationship(
    genes: TreeSet, sides: Subtrees, contrast: Contrast, basal: Ints
) -> Relationship:
    """Find the most specific two clades whose meeting explains an excess of AB|ST.

    `basal` gives, for each taxon, the child of the species tree's root that it descends from.
    """

    def rank(pair: tuple[int, int]) -> tuple[bool, int]:
        """Prefer two clades on one side of the root, and then small ones."""
        taxa = np.concatenate([sides.taxa(side) for side in pair])
        return bool(np.ptp(basal[taxa])), len(taxa)

    a, s, b, t = contrast
    pairs = [_most_specific(genes, sides, *pair) for pair in ((a, b), (s, t))]
    if pairs == [(a, b), (s, t)] and len(sides.between(a, b)) == 2:  # one and the same bipartition
        pairs = [min(pairs, key=rank)]
    found = [_relationship(genes, sides, *pair) for pair in pairs]
    return max(found, key=lambda each: int(each.shown.sum()) - int(each.mirror.sum()))


def _most_specific(genes: TreeSet, sides: Subtrees, first: int, second: int) -> tuple[int, int]:
    """Replace either clade by one of its halves, as long as that half has most of the excess."""
    while True:
        halves = [(half, second) for half in sides.halves[first].tolist() if half >= 0]
        halves += [(first, half) for half in sides.halves[second].tolist() if half >= 0]
        if not halves:
            return first, second
        groups = []
        for one, other in (first, second), *halves:
            hanging = sides.between(one, other)
            groups.append([sides.taxa(side) for side in (one, hanging[0], other, hanging[-1])])
        own, *excesses = vote(genes, groups).excess
        if max(excesses) <= abs(own) / 2:
            return first, second
        first, second = halves[int(np.argmax(excesses))]


def _nearest_parts(genes: TreeSet, sides: Subtrees, first: int, second: int) -> tuple[int, int]:
    """Narrow two clades to the smallest parts that most of these genes still make sisters.

    In a poorly resolved clade, the taxon that was joined strays too often from its half for the
    halving to follow it. So this starts from the two taxa that are nearest in the genes.
    """
    x, y = sides.taxa(first), sides.taxa(second)
    distances = mean_distances(genes, lambda part: np.ones(len(part.lengths)))[np.ix_(x, y)]
    i, k = np.unravel_index(distances.argmin(), distances.shape)

    def narrowed(whole: int, taxon: int, other: int) -> int:
        nested = [whole]
        while nested[0] != taxon:  # a tip's side has the number of its taxon
            nested.insert(
                0, next(h for h in sides.halves[nested[0]].tolist() if sides.contains(h, taxon))
            )
        for part, parent in pairwise(nested):
            shown = together(genes, sides, part, other)[0]
            # A gene that lacks the sister of a part cannot say that the part went without it.
            sister = np.setdiff1d(sides.taxa(parent), sides.taxa(part))
            telling = genes.present[:, sister].any(axis=1)
            if shown.mean() > 0.5 and 2 * shown[telling].sum() > telling.sum():
                return part
        return whole

    second = narrowed(second, int(y[k]), first)
    return narrowed(first, int(x[i]), second), second


def _relationship(genes: TreeSet, sides: Subtrees, first: int, second: int) -> Relationship:
    shown, decisive = together(genes, sides, first, second)
    if len(rows := np.flatnonzero(shown)):
        sample = genes.select(rows[systematic_sample(len(rows), _ENOUGH_GENES)])
        if (parts := _nearest_parts(sample, sides, first, second)) != (first, second):
            first, second = parts
            shown, decisive = together(genes, sides, first, second)
    if _displacement(genes, sides, second, first, shown) > _displacement(
        genes, sides, first, second, shown
    ):
        first, second = second, first
    mirror = together(genes, sides, sides.between(first, second)[0], second)[0]
    return Relationship(first, second, shown, decisive, mirror)


def _displacement(
    genes: TreeSet, sides: Subtrees, moved: int, target: int, shown: Bools
) -> tuple[float, int]:
    """Count the `shown` genes in which a clade has left its place. Minus its size breaks ties.

    A clade that has moved is nearer to the target's sister than to its own. Most of the tree is
    never said to have moved: it is the other clade that went toward it.
    """
    own, *middle, theirs = map(sides.taxa, sides.between(moved, target))
    size = -len(sides.taxa(moved))
    if -2 * size > len(genes.names):
        return -1, size
    if not middle:
        return 0, size
    groups = [[sides.taxa(moved), theirs, own, np.concatenate(middle)]]
    found = np.concatenate([each for _, each in weigh_quartets(genes, groups, False)])[shown, 0]
    return round(float((found[:, 0] / np.maximum(found[:, 3], 1)).sum()), 6), size


def exact_counts(genes: TreeSet, sides: Subtrees, found: Relationship) -> tuple[int, int]:
    """Count the genes of a relationship, and of its mirror image, that have no stray tip."""
    sister = sides.between(found.clade, found.beside)[0]
    counts = []
    for clade, chosen in (found.clade, found.shown), (sister, found.mirror):
        taxa = np.append(sides.taxa(clade), sides.taxa(found.beside))
        exact = np.concatenate([has_split(part, taxa) for part in genes.parts()])
        counts.append(int((exact & chosen).sum()))
    return counts[0], counts[1]


def together(genes: TreeSet, sides: Subtrees, first: int, second: int) -> tuple[Bools, Bools]:
    """Say which genes make two clades sisters, and which have the taxa to do so or not.

    One side of a branch of the gene must have most of the gene's taxa of each clade. To allow for
    stray tips in large clades, it may have others: fewer than half as many as the smaller clade
    has, and less than half of each subtree that lies between the two in the species tree.
    """
    groups = [sides.taxa(side) for side in (first, second, *sides.between(first, second))]
    shown, decisive = zip(*(_together(part, *groups) for part in genes.parts()))
    return np.concatenate(shown), np.concatenate(decisive)


def _together(genes: TreeSet, first: Ints, second: Ints, *hanging: Ints) -> tuple[Bools, Bools]:
    (x, all_x), (y, all_y) = _tips_by_side(genes, first), _tips_by_side(genes, second)
    others = _tips_by_side(genes, np.concatenate(hanging))[0]
    fits = (2 * x > all_x) & (2 * y > all_y) & (2 * others < np.minimum(all_x, all_y))
    if (fits & (others > 0)).any():
        for inside, total in (_tips_by_side(genes, taxa) for taxa in hanging):
            fits &= (2 * inside < total) | (total == 0)
    present = genes.present
    has_first, has_second, *occupied = (
        present[:, g].any(axis=1) for g in (first, second, *hanging)
    )
    decisive = has_first & has_second & (np.sum(occupied, axis=0) >= 2)
    return decisive & np.logical_or.reduceat(fits.any(axis=0), genes.offsets[:-1]), decisive


def _tips_by_side(genes: TreeSet, taxa: Ints) -> tuple[Ints, Ints]:
    """Count these taxa below and above each node (two rows), and in the node's whole tree."""
    chosen = np.zeros(len(genes.names), np.uint64)
    chosen[taxa] = 1
    counts = below(genes, chosen).astype(np.intp)
    totals = np.repeat(counts[genes.offsets[:-1]], np.diff(genes.offsets))
    return np.array([counts, totals - counts]), totals
