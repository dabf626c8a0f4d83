"""How well a tree agrees with gene trees. Built on DendroPy, so that it owes nothing to trop."""

import gzip
import math
from collections import Counter
from pathlib import Path

import dendropy
import numpy as np

Split = frozenset[str]


def parse(text: str) -> dendropy.TreeList:
    """Newick trees, with names as written."""
    return dendropy.TreeList.get(data=text, schema="newick", preserve_underscores=True)


def read(path: Path) -> dendropy.TreeList:
    """A compressed Newick file."""
    return parse(gzip.decompress(path.read_bytes()).decode())


def splits(tree: dendropy.Tree) -> set[Split]:
    """The unrooted tree's inner branches, each as the side without the first taxon."""
    clades = _clades(tree)
    taxa = clades[-1]
    sides = (taxa - clade if min(taxa) in clade else clade for clade in clades)
    return {side for side in sides if 1 < len(side) < len(taxa) - 1}


def greedy_consensus(genes: dendropy.TreeList) -> set[Split]:
    """Splits from the commonest down, each kept if it fits those kept before."""
    counts = Counter(split for gene in genes for split in splits(gene))
    kept: set[Split] = set()
    for split in sorted(counts, key=lambda split: (-counts[split], sorted(split))):
        if all(split <= other or other <= split or not split & other for other in kept):
            kept.add(split)
    return kept


def quartet_share(tree: dendropy.Tree, genes: dendropy.TreeList, draws: int = 5000) -> float:
    """The share of all the genes' quartets that the tree shows, from so many draws a gene."""
    rng = np.random.default_rng(0)
    taxa = sorted(_clades(tree)[-1])
    central = _steps(tree, taxa)
    shares, weights = [], []
    for gene in genes:
        present = np.searchsorted(taxa, sorted(_clades(gene)[-1]))
        quartets = present[rng.integers(len(present), size=(draws, 4))]
        quartets = quartets[(np.diff(np.sort(quartets)) > 0).all(axis=1)]
        own = _pairings(_steps(gene, taxa), quartets)
        shares.append(np.mean((own == _pairings(central, quartets)) & (own >= 0)))
        weights.append(math.comb(len(present), 4))
    return float(np.average(shares, weights=weights))


def _clades(tree: dendropy.Tree) -> list[Split]:
    below: dict[object, Split] = {}
    for node in tree.postorder_node_iter():
        parts = [below[child] for child in node.child_nodes()]
        below[node] = frozenset().union(*parts) if parts else frozenset([node.taxon.label])
    return list(below.values())


def _steps(tree: dendropy.Tree, taxa: list[str]) -> np.ndarray:
    """The number of branches between each two taxa."""
    clades, place = _clades(tree), {name: i for i, name in enumerate(taxa)}
    inside = np.zeros((len(clades), len(taxa)))
    for row, clade in zip(inside, clades):
        row[[place[name] for name in clade]] = 1
    return inside.T @ (1 - inside) + (1 - inside).T @ inside


def _pairings(steps: np.ndarray, quartets: np.ndarray) -> np.ndarray:
    """Which of the three pairings each quartet has, by the four-point condition; -1 for none."""
    a, b, c, d = quartets.T
    sums = np.array(
        [steps[a, b] + steps[c, d], steps[a, c] + steps[b, d], steps[a, d] + steps[b, c]]
    )
    return np.where(np.ptp(sums, axis=0) > 0, sums.argmin(axis=0), -1)
