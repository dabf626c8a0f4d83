"""Maximises the total weight of the genes' quartets that a tree has, by moving subtrees.

Moving a subtree across one branch is a nearest-neighbour interchange (NNI). The gain of a longer
move, by subtree pruning and regrafting (SPR), is the sum of the gains of the NNIs on its way.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.estimators.species.weights import ROUNDING, SETTINGS, weigh_quartets
from tropcli.trees.splits import Hashes, scrambled, split_hash
from tropcli.trees.subtrees import Subtrees
from tropcli.trees.topology import Unrooted, reattach
from tropcli.trees.treeset import TreeSet


class QuartetScores:
    """Weighs the resolutions around branches, and remembers them while the tree changes."""

    def __init__(self, genes: TreeSet) -> None:
        self.genes = genes
        self._known: dict[int, float] = {}

    def of_entering(self, sides: Subtrees, moving: Ints, entered: Ints) -> Floats:
        """Weigh each `moving` subtree just outside the `entered` one, and beside its two halves."""
        halves = sides.halves[entered]
        own, first, second = (sides.hashes[side] for side in (moving, halves[:, 0], halves[:, 1]))
        a, b, c, d = map(scrambled, (own, sides.whole - own - first - second, first, second))
        pairings = (a + b, c + d), (a + c, b + d), (a + d, b + c)
        keys = np.column_stack([scrambled(x) + scrambled(y) for x, y in pairings])
        distinct = np.unique(keys.min(axis=1), return_index=True)[1].tolist()
        new = [i for i in distinct if int(keys[i, 0]) not in self._known]
        sets = (
            [sides.taxa(x), sides.taxa_outside(x, y), *map(sides.taxa, pair)]
            for x, y, pair in zip(moving[new].tolist(), entered[new].tolist(), halves[new].tolist())
        )
        scores = np.zeros((len(new), 3))
        for part, found in weigh_quartets(self.genes, sets, weighted=True):
            scores += np.einsum("g,gqr->qr", part.weights, found[..., :3])
        self._known.update(zip(keys[new].ravel().tolist(), scores.ravel().tolist()))
        return np.reshape([self._known[key] for key in keys.ravel().tolist()], keys.shape)


class _Moves(NamedTuple):
    """Moves of equal length, with one array element a move."""

    moving: Ints
    path: Ints
    """The sides that the subtree enters in turn. It is regrafted on the branch of the last."""
    gains: Floats
    scale: Floats
    """The sum of the weights that were compared, which sets the scale of rounding errors."""


def regraft(scores: QuartetScores, start: Unrooted, fixed: Hashes) -> Unrooted:
    """Move subtrees until no move gains weight. No move breaks a `fixed` bipartition."""
    neighbours = [list(around) for around in start]
    while True:
        sides = Subtrees(scores.genes.names, neighbours)
        for moves in _longer_moves(scores, sides, fixed):
            if len(gaining := np.flatnonzero(moves.gains > ROUNDING * moves.scale)):
                best_first = gaining[np.argsort(-np.float32(moves.gains[gaining]), kind="stable")]
                _apply(neighbours, sides, moves.moving[best_first], moves.path[best_first])
                break
        else:
            return neighbours


def _longer_moves(scores: QuartetScores, sides: Subtrees, fixed: Hashes) -> Iterator[_Moves]:
    """Yield all the moves across one branch, then the promising ones across two, and so on."""
    crossable = (sides.halves[:, 0] >= 0) & ~np.isin(split_hash(sides.hashes, sides.whole), fixed)
    moving = np.repeat(np.flatnonzero(sides.halves[sides.opposite, 0] >= 0), 2)
    path = sides.halves[sides.opposite[moving[::2]]].reshape(-1, 1)
    moves = _Moves(moving, path, *np.zeros((2, len(moving))))
    going_on = np.ones(len(moving), bool)
    for _ in range(SETTINGS.radius):
        going_on &= crossable[moves.path[:, -1]]
        moving, path = moves.moving[going_on], moves.path[going_on]
        gains, scale = moves.gains[going_on], moves.scale[going_on]
        found = scores.of_entering(sides, moving, path[:, -1])
        moves = _Moves(
            moving=np.repeat(moving, 2),
            path=np.column_stack([np.repeat(path, 2, axis=0), sides.halves[path[:, -1]].ravel()]),
            gains=(gains[:, None] + found[:, 1:] - found[:, :1]).ravel(),
            scale=np.repeat(scale + found.sum(axis=1), 2),
        )
        yield moves
        going_on = (found[:, 1:] >= SETTINGS.promising * found[:, :1]).ravel()


def _apply(neighbours: Unrooted, sides: Subtrees, moving: Ints, paths: Ints) -> None:
    """Make these moves in turn, passing over any that an earlier one has interfered with."""
    changed: set[int] = set()
    joints = sides.top[sides.opposite[moving]].tolist()
    for subtree, joint, path in zip(sides.top[moving].tolist(), joints, sides.top[paths].tolist()):
        *crossed, target = path
        if changed.isdisjoint([subtree, joint, *path]):
            first, second = (node for node in neighbours[joint] if node != subtree)
            reattach(neighbours, first, joint, second)
            reattach(neighbours, second, joint, first)
            reattach(neighbours, crossed[-1], target, joint)
            reattach(neighbours, target, crossed[-1], joint)
            neighbours[joint] = [subtree, crossed[-1], target]
            changed.update([joint, *crossed])
