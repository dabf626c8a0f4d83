"""`report`: the results of several methods on one HTML page."""

import math
from collections.abc import Callable
from typing import TypeVar

from tropcli.api.arguments import (
    Data,
    as_topologies,
    as_trees,
    matched,
    require_reference_size,
    warn_of_weights,
)
from tropcli.api.cluster import clusters_in
from tropcli.api.compare import compare
from tropcli.api.conflicts import conflicts_in
from tropcli.api.consensus import summary_of
from tropcli.api.outliers import find_outliers
from tropcli.api.pca import pca
from tropcli.errors import Notices, TropError, collecting
from tropcli.estimators.species.rooting import root_guide
from tropcli.methods.compare.comparison import Comparison
from tropcli.methods.prune.pruning import Pruning, find_removals
from tropcli.reporting.analysis import Analysis
from tropcli.reporting.page import page
from tropcli.stats.corrections import LEVEL
from tropcli.study.grouping import Grouping, for_groups
from tropcli.study.study import Study

R = TypeVar("R")

# A report on genes compares at most this many inputs, since the pairs grow as their square.
_MOST_COMPARED = 40


def report(data: Data, *, seed: int = 0, min_support: float | None = None) -> str:
    """Analyse a set of trees, and return one HTML page that needs no network.

    For genes, the page has the species tree, the suspect genes and tips, the conflicts, a map and
    clusters. If the trees were read from 2 to 40 inputs, it also compares them. For a posterior
    sample, it has the summary tree, a map, and a comparison of the runs or of the two halves of a
    single run. Each section shows the result of its own function with the default arguments.
    The page ends with the methods and references for this analysis.

    Args:
        data: The trees, as paths, Newick text, tree objects or `Vectors` from `vectorize`.
        seed: The seed for all random choices.
        min_support: For the consensus and the conflicts, first collapse the input branches whose
            support is below this value, on the scale of their labels.

    Returns:
        The HTML text of the page. Write it to a file as UTF-8.

    Example:
        >>> page = tropcli.report(tropcli.vectorize("sample_data/chain.nex", thin=10))
        >>> page.startswith("<!DOCTYPE html>")
        True
    """
    with collecting(Notices()) as notices:
        analysis = analyse(data, seed, min_support)
    notices.pass_on()
    options = f" --seed {seed}" if seed else ""

    def arguments(command: str, inputs: str = "") -> str:
        collapses = command in ("consensus", "conflicts") and min_support is not None
        return (inputs or "INPUT") + options + (f" --min-support {min_support}" * collapses)

    return page(analysis, arguments, notices)


def analyse(data: Data, seed: int, min_support: float | None = None) -> Analysis:
    """Run each method with its defaults. They all share one estimate of the species tree."""
    study, _ = matched(as_topologies(data, min_support is not None))
    vectors, written = study.vectors, study.as_written()
    supported = written.collapsed(min_support)  # the other parts see the trees whole
    consensus = summary_of(written, supported)
    mapped = _for_the_map(study)
    _ = mapped.measured  # now, so that no part is blamed for the warnings about the input
    split_families = supported.species.splits_families
    found = Analysis(study, mapped, written.trees, consensus, seed, min_support, split_families)

    def attempt(name: str, method: Callable[[], R]) -> R | None:
        """Run one part, and record its notices or the reason why it could not be made."""
        result = None
        with collecting(Notices()) as notices:
            try:
                result = method()
            except TropError as error:
                found.omitted[name] = str(error)
        notices.pass_on()
        found.noted_by |= dict.fromkeys([*notices.notes, *notices.warnings], name)
        return result

    def prune() -> Pruning:
        require_reference_size(len(vectors))
        return find_removals(as_trees(written).trees, written.species)

    warn_of_weights(study)
    if found.posterior:
        found.comparison = attempt("compare", lambda: _convergence(study, seed))
        found.components = attempt("pca", lambda: pca(mapped, seed=seed))
        return found
    found.pruning = attempt("prune", prune)
    found.conflicts = attempt("conflicts", lambda: conflicts_in(as_trees(supported), None, LEVEL))
    found.outliers = attempt("outliers", lambda: find_outliers(study, seed=seed))
    found.components = attempt("pca", lambda: pca(mapped, seed=seed))
    found.clustering = attempt("cluster", lambda: clusters_in(mapped, None, "kmeans", seed))
    if study.design.sources is not None:
        found.comparison = attempt("compare", lambda: _between_inputs(study, seed))
    return found


def _for_the_map(study: Study) -> Grouping:
    """Prepare the trees as `pca` does, or an unrooted posterior as ``--root consensus`` does."""
    if (genes := study.inferred) and study.design.posterior and genes.has_root.mean() <= 0.5:
        guide = root_guide(study.species.rooted[0])
        return Grouping(genes.screening.with_options(root="consensus", root_guide=guide))
    return for_groups(study)


def _between_inputs(study: Study, seed: int) -> Comparison:
    """Compare the inputs of genes, unless there are too many pairs to test and show."""
    if (n := len(set(study.design.sources))) > _MOST_COMPARED:
        raise TropError(
            f"there are {n:,} inputs, and a report compares at most {_MOST_COMPARED}. "
            f"'trop compare' tests all {math.comb(n, 2):,} pairs"
        )
    return compare(study, seed=seed)


def _convergence(study: Study, seed: int) -> Comparison:
    """Compare the runs of a posterior, or the two halves of its only run."""
    if study.design.sources is not None:
        return compare(study, seed=seed)
    if study.design.weighted:
        raise TropError("weighted trees do not show how a run mixed. Give the run's samples")
    data = study.vectors
    middle = (len(data) + 1) // 2
    if middle == len(data):
        raise TropError("one tree does not show how a run mixed. Give the run's samples")
    return compare({"first half": data[:middle], "second half": data[middle:]}, seed=seed)
