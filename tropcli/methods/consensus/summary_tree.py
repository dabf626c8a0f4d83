"""The tree that summarises a set of trees, with their support for each of its branches."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Floats
from tropcli.errors import TropError
from tropcli.estimators.ages import age_unit, node_ages, with_ages
from tropcli.estimators.energy import warn_if_inputs_differ
from tropcli.estimators.species.concordance import Concordance, branch_concordance, concordance
from tropcli.estimators.species.credibility import most_credible_tree
from tropcli.estimators.species.joining import starting_tree
from tropcli.estimators.species.quartets import quartet_share
from tropcli.estimators.species.rooting import given_tree, root_votes, warn_of_divided_outgroup
from tropcli.estimators.species.search import search
from tropcli.estimators.species.species_tree import SpeciesTree
from tropcli.estimators.species.support import firm_support, quartet_support
from tropcli.methods.consensus.caveats import (
    warn_of_arbitrary_support,
    warn_of_doubts,
    warn_of_polytomies,
)
from tropcli.methods.consensus.phylogram import with_lengths, with_root_branch_divided
from tropcli.methods.consensus.posterior import clade_probabilities, sampled_ages, sampled_lengths
from tropcli.methods.consensus.result import AGE_COLUMNS, Consensus
from tropcli.methods.consensus.substitutions import substitution_lengths
from tropcli.prepare.inferred import InferredTrees
from tropcli.runtime import parallel_map
from tropcli.trees.design import Design
from tropcli.trees.splits import Hashes
from tropcli.trees.topology import Layout, contracted, rooted
from tropcli.trees.tree import Tree
from tropcli.trees.vectors import Vectors, rows_of


class Request(NamedTuple):
    """The options of `consensus` that say what to put on the tree."""

    collapse: float = 0.0
    bootstrap: int = 0
    seed: int = 0
    branch_lengths: str = "auto"
    support: str = "concordance"


def summarize(
    data: Vectors,
    design: Design,
    species: SpeciesTree,
    given: InferredTrees | None = None,
    request: Request | None = None,
) -> Consensus:
    """Annotate the estimated tree, or the `given` one, with the trees' support and lengths."""
    genes, trees, request = species.genes, species.gene_trees, request or Request()
    measure = _length_measure(species, request.branch_lengths)
    if species.is_sample and (request.support == "quartets" or measure == "coalescent"):
        raise TropError(
            "quartet support and coalescent lengths describe independent genes, but these trees "
            "are a posterior sample. Leave out that option, or give --kind genes"
        )
    warn_of_doubts(species, design, measure, request.bootstrap)
    warn_if_inputs_differ(data, design)
    shape, rooting = species.rooted if given is None else given_tree(given, genes)
    warn_of_divided_outgroup(shape, genes)
    if given is None and not species.is_sample:
        warn_of_polytomies(shape)
    evidence = trees if species.is_sample else species.evidence
    if species.is_rooted_sample:
        counts = clade_probabilities(trees, shape)
    else:
        counts = _with_root_frequency(concordance(evidence, shape, given is None), genes)
    quartets = None if species.is_sample else quartet_support(evidence, shape, design.weights)
    m, ages = len(data.taxa), np.full((len(shape.ages), len(AGE_COLUMNS)), np.nan)
    if measure == "ages":
        shape, ages = _dated(data, species, counts)

    percent = np.round(100 * np.nan_to_num(counts.proportions[:, 0]), 9)
    weak = ~np.isnan(counts.decisive) & (percent < request.collapse)
    shape, was = contracted(shape, set((m + np.flatnonzero(weak)).tolist()))
    kept = np.array(was[m:]) - m
    counts = Concordance(shape, counts.decisive[kept], counts.held[kept])
    quartets = quartets and quartets.take(kept)
    firm = quartets and firm_support(evidence, shape, design.weights)
    if quartets and firm:
        warn_of_arbitrary_support(shape, quartets, firm)
    lengths = sampled = None
    if measure == "substitutions" and quartets is not None:
        lengths = substitution_lengths(trees, shape, quartets)
    elif measure == "substitutions":
        sampled = sampled_lengths(trees, shape, species.is_rooted_sample)
        lengths = np.nan_to_num(sampled[:, 0])
    elif measure == "coalescent" and quartets is not None:
        lengths = np.append(np.full(m, np.nan), quartets.coalescent_length)
    if lengths is not None:
        lengths = lengths if species.is_rooted_sample else with_root_branch_divided(shape, lengths)
        shape = with_lengths(shape, lengths)
    layout = Layout(shape)
    return Consensus(
        tree=shape,
        dated=measure == "ages",
        rooting=rooting,
        quartet_share=quartet_share(evidence, layout),
        support=_bootstrap(species, design, layout, request) if request.bootstrap else None,
        _counts=counts,
        _ages=ages[was],
        _quartets=quartets,
        _firm_quartets=firm,
        _lengths=lengths,
        _sampled_lengths=sampled,
        _log_credibility=_log_credibility(species, counts) if species.is_sample else None,
        data=data,
        kind="posterior" if species.is_sample else "genes",
        branch_lengths=measure,
        labelled_by=request.support,
        unit=_unit(data, genes, measure),
        estimated=given is None,
    )


def _length_measure(species: SpeciesTree, asked: str) -> str:
    """Decide what the branch lengths of the result will measure."""
    genes = species.genes
    if not genes.has_lengths:
        if asked in ("ages", "substitutions"):
            raise TropError(
                f"--branch-lengths {asked} needs the trees' lengths, which are absent or ignored"
            )
        return "none" if asked == "auto" else asked
    if asked == "auto":
        return "substitutions" if species.is_sample and not genes.clock_like else "ages"
    return asked


def _unit(data: Vectors, genes: InferredTrees, measure: str) -> str:
    if measure == "ages":
        return age_unit(data, genes.timed)
    if measure == "substitutions":
        return "Mean length in the time trees" if genes.clock_like else "Substitutions per site"
    return "Coalescent units" if measure == "coalescent" else ""


def _dated(data: Vectors, species: SpeciesTree, counts: Concordance) -> tuple[Tree, Floats]:
    """Date the tree of `counts`. Also return the `AGE_COLUMNS` of each of its nodes."""
    tree, m = counts.tree, len(data.taxa)
    sampled = species.is_rooted_sample and species.genes.timed
    if sampled:
        ages = sampled_ages(species.genes.time_trees(), tree)
        tips, inner = ages[:m, 0], ages[m:, 0]
        if np.isnan(inner).any():  # a given tree may have clades that were never sampled
            inner = np.where(
                np.isnan(inner), node_ages(data, species.gene_trees, tree)[:, 0], inner
            )
    else:
        ages = np.full((len(tree.ages), len(AGE_COLUMNS)), np.nan)
        ages[m:, :3] = node_ages(data, species.gene_trees, tree)
        dates = rows_of(data).tip_ages
        tips, inner = np.zeros(m) if dates is None else dates, ages[m:, 0]
    trust = np.nan_to_num(counts.proportions[:, 0], nan=1) + 1 / len(data)
    tree = with_ages(tree, inner, trust, tips)
    if not sampled:
        ages[m:, 0] = tree.ages[m:]
    return tree, ages


def _log_credibility(species: SpeciesTree, counts: Concordance) -> float:
    """Sum the log probabilities of the tree's clades, or of its bipartitions if it has no root."""
    probabilities = counts.proportions[counts.rows, 0]
    if not species.is_rooted_sample:
        probabilities = branch_concordance(counts.tree, counts.proportions)
    return float(np.log(probabilities).sum()) if probabilities.all() else -math.inf


def _with_root_frequency(counts: Concordance, genes: InferredTrees) -> Concordance:
    """Count a clade of all taxa but one only in the trees that are rooted on that taxon.

    As a bipartition it is trivial, and every tree would have it.
    """
    layout = Layout(counts.tree)
    tip, *rest = sorted(counts.tree.children[-1])
    if tip < layout.m <= rest[0] and len(rest) == 1 and genes.own_roots:
        votes = root_votes(genes, layout)
        if votes.any():
            decisive = genes.design.weights @ (genes.has_root & genes.present[:, tip])
            counts.decisive[rest[0] - layout.m] = decisive
            counts.held[rest[0] - layout.m, 0] = votes[tip]
    return counts


def _bootstrap(
    species: SpeciesTree, design: Design, layout: Layout, request: Request
) -> tuple[float, ...]:
    """Return how often each branch is estimated again when the trees are resampled."""
    genes, loci = (species.gene_trees, slice(None)) if species.is_sample else species.single_copy
    by_clade = species.is_rooted_sample
    chances = design.weights / design.weights.sum()

    def branches(tree: Tree) -> Hashes:
        return Layout(tree).clades() if by_clade else Layout(tree).splits()

    def replicate(stream: np.random.SeedSequence) -> Hashes:
        drawn = np.random.default_rng(stream).multinomial(len(chances), chances)[loci]
        resampled = replace(genes, weights=drawn.astype(float))
        if species.is_sample:
            return branches(most_credible_tree(resampled, by_clade))
        return branches(rooted(genes.names, search(resampled, starting_tree(resampled)))[0])

    own, streams = (
        branches(layout.tree),
        np.random.SeedSequence(request.seed).spawn(request.bootstrap),
    )
    found = np.mean([np.isin(own, x) for x in parallel_map(replicate, streams, "Bootstrapping")], 0)
    inner = set(range(layout.m, layout.root) if by_clade else layout.branches)
    return tuple(float(found[v]) if v in inner else math.nan for v in range(layout.m, len(own)))
