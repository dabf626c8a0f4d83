"""Warnings about what a summary tree cannot show."""

import numpy as np

from tropcli.errors import count, listing, quoted, warn
from tropcli.estimators.mixing import suggested_burnin, topology_trace
from tropcli.estimators.species.species_tree import SpeciesTree
from tropcli.estimators.species.support import QuartetSupport
from tropcli.prepare.inferred import InferredTrees
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.design import Design
from tropcli.trees.splits import splits_of
from tropcli.trees.topology import Layout
from tropcli.trees.tree import Tree

# It takes this many trees to tell a probability of 0.95 from one of 1.
_FEWEST_SAMPLES = 20
# Burn-in is looked for in this many trees of a run. More would place its end more exactly.
_TRACED_TREES = 1000
# A smaller proportion of burn-in hardly changes a probability or an interval.
_HARMLESS_BURNIN = 0.02
# Warn if support falls from 0.95 to below this. A limit of 0.95 would warn of trivial changes.
_DOUBTFUL = 0.8


def warn_of_polytomies(tree: Tree) -> None:
    """Say which nodes of an estimated species tree were left unresolved."""
    layout = Layout(tree)
    if nodes := [node for node, children in enumerate(tree.children) if len(children) > 2]:
        first = min(nodes, key=lambda node: len(layout.taxa_below(node)))
        names = [tree.taxa[layout.taxa_below(child)[0]] for child in tree.children[first]]
        warn(
            f"the genes cannot resolve {count(len(nodes), 'node')}, such as the one that joins "
            f"{listing(names)}: they lack the taxa or the resolution to decide, or are evenly "
            "divided. Each was left as a polytomy"
        )


def warn_of_arbitrary_support(tree: Tree, counted: QuartetSupport, firm: QuartetSupport) -> None:
    """Name the branches that are well supported only by input branches without substitutions."""
    layout = Layout(tree)
    rows = np.array(layout.distinct_branches, int) - layout.m
    before, after = counted.local_posterior[rows], np.nan_to_num(firm.local_posterior[rows], nan=0)
    if (lost := (before >= 0.95) & (after < _DOUBTFUL)).any():
        worst = int(np.where(lost, after, 1).argmin())
        names = sorted(tree.taxa[taxon] for taxon in layout.taxa_below(rows[worst] + layout.m))
        warn(
            f"the support for {count(int(lost.sum()), 'branch', 'branches')} comes from input "
            "branches of almost no length, which a tree search resolves arbitrarily. Without "
            f"those, local_pp falls from {before[worst]:.2f} to {after[worst]:.2f} at the clade of "
            f"{listing(names, 3)}. Collapse them first, as iqtree --polytomy does, or use "
            "--min-support"
        )


def warn_of_doubts(
    species: SpeciesTree, design: Design, branch_lengths: str, bootstrap: int
) -> None:
    """Warn of trees or options that make the support or the lengths mean less than they seem."""
    genes = species.genes
    if len(genes) == 1:
        warn(
            "there is only one tree, so its clades are labelled 100 whatever their support. "
            "To annotate a summary tree, give it as --tree beside the trees that it came from"
        )
    if design.posterior and not species.is_sample:
        warn(
            "these trees differ in their taxa, so they are not samples of one tree and were "
            "summarised as genes. Give --kind genes, or choose common taxa with --missing drop-taxa"
        )
    if branch_lengths == "substitutions" and genes.clock_like:
        warn(
            "these are time trees, and the rates of a relaxed clock are not read. So the branch "
            "lengths are mean lengths in time, up to one overall rate, and not substitutions"
        )
    if not species.is_sample:
        return
    if not design.weighted:
        _warn_of_short_runs(genes, design)
    if branch_lengths == "ages" and genes.clock_like and not genes.timed:
        warn(
            "these time trees were rerooted, dated again or scaled, so the ages are not the "
            "sampled ones and have no HPD intervals. Leave out --outgroup, --root, --ultrametric "
            "and --scale"
        )
    if bootstrap:
        warn(
            "a bootstrap of a posterior sample shows only whether the sample is large enough, and "
            "is no evidence for a clade. Publish the posterior probabilities"
        )


def _warn_of_short_runs(genes: InferredTrees, design: Design) -> None:
    """Warn of too few samples, or of a run that still begins with its burn-in."""
    if 1 < len(genes) < _FEWEST_SAMPLES:
        warn(f"{len(genes)} trees are too few to estimate posterior probabilities or intervals")
    for name, rows in design.inputs().items():
        if len(rows) < _FEWEST_SAMPLES:
            continue
        trees = genes.take(rows[systematic_sample(len(rows), _TRACED_TREES)]).trees()
        traces = (
            topology_trace(splits_of(trees), len(trees)),
            np.log(trees.total_lengths() + 1e-300),
        )
        if (burnin := suggested_burnin(traces) / len(trees)) > _HARMLESS_BURNIN:
            run = quoted(name) if name else "the run"
            warn(
                f"about {burnin:.0%} of the trees in use, at the start of {run}, still look like "
                "burn-in. They distort the probabilities and ages. Raise --burnin"
            )
            return
