"""Roots a summary tree, and checks whether the genes' own roots agree."""

from collections.abc import Sequence

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import listing, warn
from tropcli.estimators.species.concordance import Restricted
from tropcli.estimators.species.joining import mean_distances
from tropcli.prepare.inferred import InferredTrees
from tropcli.stats.subsamples import affordable_rows, systematic_sample
from tropcli.trees.splits import below, split_hash, taxa_below, taxon_keys
from tropcli.trees.topology import Layout, RootGuide, Unrooted, rooted, unrooted
from tropcli.trees.tree import Tree
from tropcli.trees.treeset import TreeSet
from tropcli.trees.ultrametric import pair_count

# Distances and roots are computed on at most this many genes. More are slower, and change little.
_ENOUGH_GENES = 500
# With thousands of taxa the midpoint uses fewer genes, which have about this many pairs in all.
_ENOUGH_PAIRS, _FEWEST_GENES = 1_000_000_000, 20
# A gene is left out of midpoint rooting if its longest branch, as a proportion of its total length,
# is this many times the median over genes. A higher value lets erroneous tips attract the root, and
# a lower one also leaves out genes with a long outgroup.
_EXTREME_BRANCH = 2
# Two roots count as the same if their bipartitions have this correlation, which allows for a
# misplaced tip in a large tree.
_SAME_ROOT = 0.9
# Warn if less than this proportion of the midpoint roots agree. Rooting then outweighs the other
# differences among the genes.
_FEW_AT_ONE_ROOT = 0.6


def with_root(neighbours: Unrooted, genes: InferredTrees) -> tuple[Tree, str]:
    """Root the tree, and name the method: ``outgroup``, ``inputs`` or ``midpoint``.

    They are tried in that order. ``inputs`` is the most frequent root of the rooted input trees.
    """
    tree, was = rooted(genes.taxa, neighbours)
    layout = Layout(tree)
    outgroup = [name for name in genes.outgroup if name in genes.taxa]
    if outgroup:
        branch = _outgroup_branch(layout, outgroup)
        node, how = genes.taxa.index(outgroup[0]) if branch is None else branch, "outgroup"
    elif (votes := root_votes(genes, layout)).any():
        node, how = int(votes.argmax()), "inputs"
    else:
        node, how = _midpoint_branch(layout, _typical_genes(genes)), "midpoint"
        if node < layout.m and len(neighbours[was[layout.parents[node]]]) > 3:
            # A root on this tip's branch would turn the rest of its polytomy into a clade.
            return rooted(genes.taxa, neighbours, was[layout.parents[node]])[0], how
    return rooted(genes.taxa, neighbours, was[node], was[layout.parents[node]])[0], how


def given_tree(given: InferredTrees, genes: InferredTrees) -> tuple[Tree, str]:
    """Root the user's tree. Its own root is kept only if it is meaningful, unlike ASTRAL's."""
    nodes, m = given.trees(), len(given.taxa)
    number = np.where(nodes.tips >= 0, nodes.tips, m - 1 + np.cumsum(nodes.tips < 0))
    parents = np.full(len(number), -1)
    parents[number[1:]] = number[nodes.parents[1:]]
    neighbours = unrooted(parents.tolist())
    if genes.outgroup or not given.has_root[0]:
        return with_root(neighbours, genes)
    ends = number[nodes.parents == 0].tolist() if nodes.has_bifurcating_root[0] else [m]
    return rooted(given.taxa, neighbours, *ends)[0], "tree"


def root_guide(tree: Tree) -> RootGuide:
    """Return a rooted tree in the form by which ``--root consensus`` roots each gene."""
    layout, depth = Layout(tree), {len(tree.ages) - 1: 0}
    depths = [0] * layout.m
    for node in range(layout.root, layout.m - 1, -1):
        depth |= dict.fromkeys(tree.children[node], depth[node] + 1)
        for child in tree.children[node][:-1]:
            depths[layout.stop[child] - 1] = depth[node]
    return RootGuide(tuple(tree.taxa[i] for i in layout.order), tuple(depths[:-1]))


def root_votes(genes: InferredTrees, layout: Layout) -> Floats:
    """Return the weight of the genes rooted on each branch, or zeros unless most are rooted."""
    votes = np.zeros(layout.root)
    weights = genes.design.weights
    if weights[genes.has_root].sum() > weights.sum() / 2:
        runs = np.column_stack([layout.start, layout.stop])[:-1]
        for part in genes.take(np.flatnonzero(genes.has_root)).trees(root=True).parts():
            view = Restricted(part, layout)
            sides = below(part, taxon_keys(layout.m))[part.offsets[:-1] + 1, None]
            same = split_hash(view.sums(runs), view.whole) == split_hash(sides, view.whole)
            votes += (part.weights * part.has_bifurcating_root) @ same
    return votes


def warn_of_divided_outgroup(tree: Tree, genes: InferredTrees) -> None:
    """Warn if `with_root` had to root this tree on the first taxon of the outgroup."""
    outgroup = [name for name in genes.outgroup if name in genes.taxa]
    if outgroup and _outgroup_branch(Layout(tree), outgroup) is None:
        first = listing(outgroup[:1])
        warn(f"the outgroup is not monophyletic in the consensus: rooted on {first}")


def warn_of_scattered_roots(genes: InferredTrees | None) -> None:
    """Warn if the genes' midpoint roots disagree enough to dominate the result."""
    if genes is None or genes.has_root.mean() > 0.5:
        return
    trees = genes.take(systematic_sample(len(genes), _ENOUGH_GENES)).trees(root=True)
    first = np.zeros(trees.present.shape)
    for row, root in enumerate(trees.offsets[:-1]):
        first[row, taxa_below(trees, row, root + 1)] = 1
    second = trees.present - first
    a, b, c, d = (x @ y.T for x in (first, second) for y in (first, second))
    margins = (a + b) * (c + d) * (a + c) * (b + d)
    correlation = np.abs(a * d - b * c) / np.sqrt(np.maximum(margins, 1))
    comparable = np.maximum((margins > 0).sum(axis=1), len(trees) / 2)
    agreement = ((correlation >= _SAME_ROOT).sum(axis=1) / comparable).max()
    if agreement < _FEW_AT_ONE_ROOT:
        warn(
            f"only {agreement:.0%} of the trees have their midpoint at the commonest root, so this "
            "result may mostly show how they were rooted. Use --root consensus, or --outgroup"
        )


def _outgroup_branch(layout: Layout, outgroup: Sequence[str]) -> int | None:
    taxa = [layout.tree.taxa.index(name) for name in outgroup]
    keys = taxon_keys(layout.m)
    wanted = split_hash(keys[sorted(set(taxa))].sum(keepdims=True), keys.sum(keepdims=True))
    found = np.flatnonzero(layout.splits()[:-1] == wanted)
    return int(found[0]) if len(found) else None


def _typical_genes(genes: InferredTrees) -> TreeSet:
    """Sample the genes, leaving out those in which one extreme branch would attract the root."""
    n = affordable_rows(pair_count(len(genes.taxa)), _FEWEST_GENES, _ENOUGH_GENES, _ENOUGH_PAIRS)
    sample = genes.take(systematic_sample(len(genes), n))
    trees = sample.trees()
    totals = trees.total_lengths()
    longest = np.maximum.reduceat(trees.lengths, trees.offsets[:-1]) / np.where(totals, totals, 1)
    return sample.take(np.flatnonzero(longest <= _EXTREME_BRANCH * np.median(longest))).trees()


def _midpoint_branch(layout: Layout, genes: TreeSet) -> int:
    """Return the branch halfway between the two taxa that are typically farthest apart."""
    paths = mean_distances(genes, _relative_lengths)
    a, b = np.unravel_index(paths.argmax(), paths.shape)
    # Where each taxon leaves the path between the two, measured from its middle.
    offsets = np.append(0, np.cumsum(((paths[a] - paths[b]) / 2)[layout.order]))
    up, down = ([int(tip)] for tip in (a, b))
    while up[-1] != down[-1]:
        lower = min(up, down, key=lambda path: path[-1])
        lower.append(layout.parents[lower[-1]])
    path = up + down[-2::-1]
    for before, node, after in zip(path, path[1:], path[2:]):
        toward = {layout.start[v] for v in (before, after) if layout.parents[v] == node}
        runs = layout.subtrees_at(node, layout.parents[node] if node != up[-1] else None)
        runs = [(i, j) for i, j in runs if i not in toward]
        total = sum(
            offsets[min(j, layout.m)] - offsets[i] + offsets[max(j - layout.m, 0)] for i, j in runs
        )
        if total >= 0:
            return min(before, node)
    return int(b)


def _relative_lengths(genes: TreeSet) -> Floats:
    """Divide each gene's lengths by its mean distance, so that fast genes count no more."""
    tree = genes.tree_of_node
    sizes = below(genes, np.ones(len(genes.names), np.uint64)).astype(float)
    n = sizes[genes.offsets[:-1]]
    means = np.bincount(tree, genes.lengths * sizes * (n[tree] - sizes)) / (n * (n - 1) / 2)
    return genes.lengths / np.where(means > 0, means, 1)[tree]
