"""The methods of a report, in the words of a paper. Only the steps that ran are described."""

from collections.abc import Iterator

from tropcli import __version__
from tropcli.errors import count, listing
from tropcli.methods.compare.comparison import MOST_SETS_FITTED
from tropcli.prepare.screening import Screening
from tropcli.reporting.analysis import Analysis

_ROOTS = {
    "root_kept": "left with their own root",
    "rooted_at_midpoint": "rooted at the midpoint",
    "rooted_on_outgroup": "rooted on the outgroup",
    "rooted_on_first_outgroup_taxon": "rooted on the first outgroup taxon",
    "rooted_on_consensus": "rooted to match the {tree}",
}
_SCALES = {
    "none": "were not rescaled",
    "mean": "were scaled to a mean distance of 1 between taxa",
    "max": "were scaled to a greatest distance of 1 between taxa",
    "log": "were scaled to a mean distance of 1 between taxa, and transformed by log(0.1 + x)",
    "quantile": "were scaled by quantiles, which keeps only the order of each tree's nodes",
}
_SUMMARY_ROOTS = {
    "outgroup": "on the outgroup",
    "inputs": "where most input trees are rooted",
    "midpoint": "at the midpoint",
}


def methods_paragraphs(found: Analysis) -> list[str]:
    """Describe the input and its summary tree, and then the other analyses."""
    summary = _of_posterior(found) if found.consensus.kind == "posterior" else _of_genes(found)
    first = [*_of_input(found), *summary, *_of_errors_and_conflicts(found)]
    return [" ".join(first), " ".join(_of_tropical_methods(found))]


def _of_input(found: Analysis) -> Iterator[str]:
    data, made = found.study.vectors, found.study.preparation
    trees = count(len(data), "posterior tree" if found.posterior else "gene tree")
    yield (
        f"We analysed {trees} of {len(data.taxa):,} taxa with trop {__version__} "
        f"(random seed {found.seed})."
    )
    if made is None or not made.from_trees:
        yield "The trees were given as vectors of pairwise distances."
    if made is None:
        return
    counts, options = made.tally(), made.options
    fates = {"burnin": "as burn-in", "thinned": "by thinning", "skipped": "as unusable"}
    if losses := [f"{counts[key]:,} {fate}" for key, fate in fates.items() if counts.get(key)]:
        yield f"Of the {counts['read']:,} trees read, we discarded {_joined(losses)}."
    if counts["used"] != len(data):
        yield f"The trees were a subset of {counts['used']:,} that were prepared together."
    if options.min_length:
        yield f"Trees shorter than {options.min_length:g} counted as unusable."
    if options.taxon_map or options.taxon_pattern:
        yield "Tips were assigned to taxa by their names."
    if options.min_occupancy:
        yield f"A taxon had to be in at least {100 * options.min_occupancy:g}% of the trees."
    if made.ignored:
        yield f"We left out {count(len(made.ignored), 'other taxon', 'other taxa')}."
    if options.outgroup:
        yield f"The outgroup was {listing(options.outgroup, 20)}."
    if made.from_trees and options.lengths == "unit":
        yield "Every branch was given a length of 1."
    if counts.get("pooled"):
        rule = "mean" if options.copies == "mean" else "least"
        yield (
            f"In {count(counts['pooled'], 'tree')} with several tips for a taxon, those tips were "
            f"pooled by their {rule} distance to each other taxon."
        )
    if (collapsed := found.consensus.collapsed_inputs) is not None:
        yield (
            f"For the {_tree(found)}{' and the test for conflicts' * bool(found.conflicts)}, we "
            f"collapsed the {count(collapsed, 'input branch', 'input branches')} with support "
            f"below {found.min_support:g}."
        )


def _of_genes(found: Analysis) -> Iterator[str]:
    result = found.consensus
    if found.split_families:
        yield (
            "For the species tree, gene families were instead split into single-copy trees, as in "
            "DISCO (Willson et al. 2022)."
        )
    weights = (
        "weights from relative branch lengths"
        if found.genes.has_lengths
        else "weights from the numbers of branches"
    )
    yield (
        "The species tree was estimated by a heuristic search for the greatest weight of "
        "gene-tree quartets, following weighted ASTRAL (Zhang and Mirarab 2022) but with "
        f"{weights}. It was rooted {_SUMMARY_ROOTS[result.rooting]}."
    )
    yield (
        "Branch support was measured by gene concordance factors (Minh et al. 2020) and local "
        "posterior probabilities (Sayyari and Mirarab 2016)."
    )
    if result.dated:
        own_root = ", but with the root that they were written with" * (
            result.data is not found.study.vectors
        )
        yield f"Node ages are medians over the gene trees, prepared as described below{own_root}."


def _of_posterior(found: Analysis) -> Iterator[str]:
    result = found.consensus
    yield (
        "The summary tree has the greatest product of clade probabilities among the trees that "
        "can be assembled from the sampled clades, as in HIPSTR (Baele et al. 2025)."
    )
    if result.rooting != "inputs":
        yield f"It was rooted {_SUMMARY_ROOTS[result.rooting]}."
    if result.branch_lengths == "substitutions":
        yield "Each branch has its mean length in the trees that contain it."
    elif result.summary()["root_hpd"] is not None:
        yield (
            "Node ages are medians, with 95% highest posterior density intervals, over the trees "
            "that contain the clade."
        )
    elif result.dated:
        yield "Node ages are medians over the trees."


def _of_errors_and_conflicts(found: Analysis) -> Iterator[str]:
    if found.conflicts:
        yield (
            "We tested for discordance beyond incomplete lineage sorting by comparing the "
            "frequencies of the two discordant quartet topologies (Huson et al. 2005; Vanderpool "
            "et al. 2020) at all pairs of nodes of the species tree, at the 5% level with "
            "Bonferroni's correction."
        )
    if found.pruning:
        yield (
            "Tips that are unusually long or misplaced were identified by trop's own method "
            "(trop prune), with its default settings. They were not removed for any analysis."
        )


def _of_tropical_methods(found: Analysis) -> Iterator[str]:
    if found.study.preparation:
        yield from _of_preparation(found.study.preparation, found)
    if not (found.outliers or found.components or found.clustering or found.comparison):
        return
    yield (
        "Trees were compared by the tropical distance between their vectors of pairwise "
        "distances, as in the TML package (Barnhill et al.)."
    )
    if found.comparison:
        yield from _of_comparison(found)
    if found.outliers:
        displacement = ", plus a term for displaced taxa" * found.study.vectors.ultrametric
        yield (
            "Outlying genes were identified by trop's own score: the mean standardised distance to "
            f"the nearest genes{displacement}. Scores above {found.outliers.threshold:.3g} were "
            "flagged."
        )
    if found.components or found.clustering:
        yield from _of_map_preparation(found)
    if found.components:
        yield (
            "The trees were mapped by tropical principal component analysis (Yoshida et al. 2019), "
            "with three vertices, which trop fitted by subgradient descent."
        )
    if found.clustering:
        yield (
            "Clusters were sought by tropical k-means (Barnhill and Yoshida 2023) with exact "
            "Fermat-Weber centres. Their number was chosen by the mean silhouette, and by trop's "
            "own test for a gap between each two clusters."
        )


def _of_preparation(made: Screening, found: Analysis) -> Iterator[str]:
    """Say how the trees were rooted, dated, completed and scaled."""
    counts, options = made.tally(), made.options
    if number := counts.get("divided_by_clock_rate"):
        yield f"The branch lengths of {count(number, 'tree')} were divided by their clock rate."
    if "tip_dated" in counts:
        yield "The trees have dated tips, which were extended to the present to measure distances."
    elif "dated" in counts:
        how = "relative rates" if options.ultrametric == "rates" else "extending their tips"
        dating = {
            "already_ultrametric": "already ultrametric",
            "dated": f"made ultrametric by {how}",
        }
        yield f"The input trees were {_rooting(made, found)}. They were {_applied(dating, made)}."
    elif made.from_trees:
        yield "Patristic distances were used as they were, without rooting or dating."
    if number := counts.get("imputed"):
        yield (
            f"Missing taxa were imputed in {count(number, 'tree')}, from an average-linkage tree "
            "of the median distances."
        )
    yield f"The distances {_SCALES[options.scale]}."


def _of_map_preparation(found: Analysis) -> Iterator[str]:
    """Say how the trees of the map and the clusters differ from those of the other parts."""
    first, made, changes = found.study.preparation, found.mapped.preparation, []
    if first and made and (rooting := _rooting(made, found)) != _rooting(first, found):
        changes.append(f"the trees were instead {rooting}")
    if first and made and made.options.scale != first.options.scale:
        changes.append(f"the distances {_SCALES[made.options.scale]}")
    result = found.components or found.clustering
    if result and (n := len(result.summary()["measured_taxa"])) < len(found.mapped.taxa):
        changes.append(f"only the {n:,} taxa that best show the strongest conflicts were measured")
    if changes:
        parts = ["the map"] * bool(found.components) + ["the clusters"] * bool(found.clustering)
        yield f"For {_joined(parts)}, {'; '.join(changes)}."


def _of_comparison(found: Analysis) -> Iterator[str]:
    result = found.comparison
    assert result is not None
    sets = f"The {len(result.names):,} {'runs' if found.posterior else 'inputs'}"
    yield (
        f"{'The two halves of the run' if found.one_run else sets} were compared by the average "
        "standard deviation of split frequencies (ASDSF), and by a permutation test of the energy "
        "statistic on tropical distances."
    )
    if len(result.names) <= MOST_SETS_FITTED:
        yield (
            "Their separation is the cross-validated area under the ROC curve (AUC) of a "
            "classifier based on tropical logistic regression (Aliatimis et al. 2024)."
        )
    if not result.independent:
        topological = ", and for topologies as the Fréchet correlation ESS (Magee et al. 2024)"
        yield (
            "Effective sample sizes (ESS) were estimated for the distance from the trees' centre"
            f"{topological * any(result.topological_ess.values())}."
        )


def _rooting(made: Screening, found: Analysis) -> str:
    return _applied({key: text.format(tree=_tree(found)) for key, text in _ROOTS.items()}, made)


def _applied(steps: dict[str, str], made: Screening) -> str:
    """Name the alternative steps that were taken, with their counts if there were several."""
    counts = made.tally()
    taken = {text: counts[key] for key, text in steps.items() if counts.get(key)}
    if len(taken) == 1:
        return next(iter(taken))
    return " or ".join(f"{text} ({count(n, 'tree')})" for text, n in taken.items())


def _tree(found: Analysis) -> str:
    return "summary tree" if found.consensus.kind == "posterior" else "species tree"


def _joined(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
