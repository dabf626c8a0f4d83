"""Describes each result in a few sentences, for both the terminal and the report."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from tropcli.errors import count, listing, quoted, series
from tropcli.estimators.species.concordance import branch_concordance
from tropcli.methods.cluster.clustering import cluster_traits, pairs_with_the_same_clades
from tropcli.methods.cluster.traits import Traits
from tropcli.stats.corrections import LEVEL

if TYPE_CHECKING:
    from tropcli import Clustering, Comparison, Components, Conflicts, Consensus, Outliers, Pruning

_ROOTINGS = {
    "outgroup": "on the outgroup",
    "inputs": "where most of the trees are rooted",
    "midpoint": "at the midpoint, which is only a guess; --outgroup is safer",
    "tree": "as it was given",
}
# A taxon is named if it loses this many times as many tips as the next. A smaller factor would
# name taxa that lead only by chance.
_STANDS_OUT = 2
# The sentences name this many conflicts. The table has them all.
_MOST_CONFLICTS = 3


def of_collapsing(result: "Consensus | Conflicts") -> list[str]:
    """Say how many input branches ``--min-support`` collapsed, if it was given."""
    if (number := result.collapsed_inputs) is None:
        return []
    return [f"Collapsed {count(number, 'input branch', 'input branches')} with low support."]


def of_consensus(result: "Consensus") -> list[str]:
    """Describe the root, the branch lengths and the support of a summary tree."""
    if result.kind == "posterior":
        return _of_posterior(result)
    lines = [f"The consensus is rooted {_ROOTINGS[result.rooting]}."]
    if result.branch_lengths == "none":
        lines.append("It has no branch lengths.")
    elif result.branch_lengths == "substitutions":
        lines.append(
            "Its branch lengths are fitted to the genes' mean path lengths. Terminal branches are "
            "shortened where discordance shows that genes diverged before their species."
        )
    elif result.branch_lengths == "coalescent":
        lines.append("Its internal branches are in coalescent units. Terminal ones have no length.")
    if not math.isnan(mean := result.summary()["mean_concordance"]):
        lines.append(
            f"It has {result.quartet_share:.1%} of the quartets that the trees resolve, and its "
            f"branches have a mean concordance of {mean:.1f}%."
        )
    if unseen := int((branch_concordance(result.tree, result.frequencies) == 0).sum()):
        lines.append(
            f"It has {count(unseen, 'branch that is', 'branches that are')} in none of the trees. "
            "See the quartet support in --clades, and consider --collapse."
        )
    if contested := result.contested:
        reason = (
            "The search prefers the branch because it weighs each quartet by its branch lengths, "
            "and also counts trees that have only part of a clade."
            if result.estimated
            else "There the genes favour another resolution than the given tree has."
        )
        lines.append(
            f"At {count(len(contested), 'branch', 'branches')}, more trees have an alternative "
            f"than the branch itself, as at the clade of {listing(sorted(contested[0]), 3)}. "
            f"{reason} Check local_pp in --clades."
        )
    if asymmetric := result.asymmetric:
        lines.append(
            f"At {count(len(asymmetric), 'branch', 'branches')}, the two rarer resolutions "
            "differ significantly in frequency, most clearly at the clade of "
            f"{listing(sorted(asymmetric[0]), 3)}. Lineage sorting does not explain that, but "
            "introgression, contamination or systematic error could."
        )
    return lines


def _of_posterior(result: "Consensus") -> list[str]:
    summary = result.summary()
    rooting = (_ROOTINGS | {"inputs": "at the most credible of the sampled roots"})[result.rooting]
    lines = [f"The summary tree is rooted {rooting}.", *of_majority(result)]
    if math.isfinite(credibility := summary["log_clade_credibility"]):
        lines.append(f"Its log clade credibility is {credibility:.2f}.")
    else:
        lines.append("The given tree has clades that no sampled tree has.")
    if result.branch_lengths == "substitutions":
        lines.append("Each branch has its mean length in the sampled trees that have it.")
    elif summary["root_hpd"] is not None:
        low, high = summary["root_hpd"]
        lines.append(
            f"The median root age is {summary['root_age']:.4g} (95% HPD {low:.4g} to {high:.4g})."
        )
    return lines


def of_majority(result: "Consensus") -> list[str]:
    """Say in one sentence how well the summary tree is supported."""
    values = branch_concordance(result.tree, result.frequencies)
    if result.kind == "posterior" and result.rooting in ("inputs", "tree"):
        values = result.frequencies[~np.isnan(result.frequencies[:, 0]), 0]
    if not len(values):
        return []
    branches = count(len(values), "internal branch", "internal branches")
    if result.kind == "posterior":
        return [
            f"The posterior probability is at least 0.95 for {(values >= 0.95).sum():,} of the "
            f"summary tree's {branches}, and below 0.5 for {(values < 0.5).sum():,}."
        ]
    return [
        f"The consensus has {result.quartet_share:.0%} of the trees' quartets. Of its {branches}, "
        f"{(values > 0.5).sum():,} are in more than half of the trees."
    ]


def of_conflicts(result: "Conflicts") -> list[str]:
    """Name the strongest conflicts, and say what they do and do not show."""
    if not result.clades:
        return [
            "No relationship is in significantly more genes than lineage sorting explains. A rare "
            "one can still have been missed."
        ]
    lines = [f"Found {count(len(result.clades), 'conflict')} with the species tree."]
    rows = _rows(result.table())
    for i, (clade, beside) in enumerate(result.clades[:_MOST_CONFLICTS]):
        row = rows[i]
        lines.append(
            f"{row['genes']:,} of {count(row['decisive'], 'gene')} put {_clade(clade)} "
            f"{_place(beside, frozenset(result.tree.taxa))}, against {row['mirror']:,} for the "
            f"mirror image ({_p_value(row['p_value'])})."
        )
        if result.exact_counts and result.exact_counts[i] != (row["genes"], row["mirror"]):
            genes, mirror = result.exact_counts[i]
            lines[-1] += (
                f" These counts allow for stray tips; without any, they are {genes:,} against "
                f"{mirror:,}."
            )
    lines += of_placements(result)
    return [
        *lines,
        "The cause may be introgression, contamination or systematic error. Gene trees alone "
        "cannot tell which.",
    ]


def of_placements(result: "Conflicts") -> list[str]:
    """Say which of the strongest conflicts move the same clade to different places."""
    movers, lines = [clade for clade, _ in result.clades], []
    for clade in dict.fromkeys(movers[:_MOST_CONFLICTS]):
        numbers = [i for i, mover in enumerate(movers, 1) if mover == clade]
        if len(numbers) < 2:
            continue
        line = f"Conflicts {series(numbers)} are different placements of {_clade(clade)}."
        if 2 * len({gene for i in numbers for gene in result.genes[i - 1]}) > len(result.ids):
            line += (
                " Most genes have one of them, so its place in the species tree may be a "
                "compromise, and one event may explain them."
            )
        lines.append(line)
    return lines


def _clade(taxa: frozenset[str]) -> str:
    return listing(taxa) if len(taxa) == 1 else f"the clade of {listing(sorted(taxa), 2)}"


def _place(beside: frozenset[str], taxa: frozenset[str]) -> str:
    """Say where a clade is placed. A sister of most taxa is at the base of the rest."""
    if 2 * len(beside) > len(taxa):
        return f"at the base of {_clade(taxa - beside)}"
    return f"beside {_clade(beside)}"


def _p_value(value: float) -> str:
    return "p < 1e-300" if value < 1e-300 else f"p = {value:.2g}"


def of_outliers(result: "Outliers") -> list[str]:
    """Count the outliers, and name those with the highest scores."""
    worst = [result.ids[i] for i in np.argsort(-result.scores) if result.flagged[i]]
    if not worst:
        return ["No tree is an outlier."]
    number = count(len(worst), "outlier")
    return [f"Found {number} among the {len(result.ids):,} trees: {listing(worst)}."]


def of_pruning(result: "Pruning", verb: str) -> list[str]:
    """Count the removed tips, in a sentence that starts with `verb`, such as "Removed"."""
    summary, taxa = result.summary(), result.taxon_report()
    if not summary["n_removed"]:
        return [f"{verb} no tips."]
    percentage = f"{summary['share_removed']:.1%}"
    percentage = "under 0.1%" if percentage == "0.0%" else percentage
    lines = [
        f"{verb} {count(summary['n_removed'], 'tip')} ({percentage}) from "
        f"{summary['n_trees_changed']:,} of {count(len(result.ids), 'tree')}: "
        f"{taxa['long'].sum():,} long and {taxa['misplaced'].sum():,} misplaced."
    ]
    most, next_most = taxa["removed"][:2]
    if most >= _STANDS_OUT * (next_most + 1):
        lines.append(f"{quoted(taxa['taxon'][0])} stands out, with {most:,} of them.")
    return lines


def of_clustering(result: "Clustering") -> list[str]:
    """Say whether the trees fall into groups, and how those differ."""
    if result.doubt or result.k == 1:
        return ["The trees do not fall into clear groups."]
    return [
        f"The trees fall into {result.k} groups, of {series(result.summary()['sizes'])}.",
        *of_cluster_differences(result),
    ]


def of_cluster_differences(result: "Clustering") -> list[str]:
    """Name the clades that set each cluster apart. Of two clusters, describe only the smaller."""
    if result.k == 1 or not result.centers.taxa:
        return []
    if not result.has_groups:
        return ["The clusters may be arbitrary, so their clades are no sign of separate histories."]
    lines = []
    for label in range(2 if result.k == 2 else 1, result.k + 1):
        if close := [a + b - label for a, b in result.doubtful_pairs if label in (a, b)]:
            others = f"cluster{'s' * (len(close) > 1)} {series(close)}"
            lines.append(f"Cluster {label}: not clearly apart from {others}.")
            continue
        clades = [
            f"{_short_clade(row.taxa, result.centers.taxa)} is in {row.first:.0%} of its trees "
            f"and {row.second:.0%} of the others"
            for row in result.differing_clades
            if row.group == label
        ]
        traits = _of_traits(cluster_traits(result, label), result.centers.taxa, bool(clades))
        lines.append(f"Cluster {label}: {'; '.join(clades[:2] + traits)}.")
    for (a, b), found in pairs_with_the_same_clades(result).items():
        text = "; ".join(_of_traits(found, result.centers.taxa, False))
        lines.append(f"Cluster {a}, compared with cluster {b} alone: {text}.")
    return lines


def _of_traits(traits: Traits, taxa: tuple[str, ...], clades: bool) -> list[str]:
    """Return clauses on what else distinguishes a cluster. `clades` says if any clade does."""
    clauses = []
    if traits.long_taxa:
        clauses.append(
            f"{traits.long_proportions[0]:.0%} of its trees and "
            f"{traits.long_proportions[1]:.0%} of the others have one very long terminal branch, "
            f"at {listing(traits.long_taxa, 3)}"
        )
    if (change := traits.taxon) and change.measure == "position":
        clauses.append(
            f"the position of {quoted(change.taxon)} differs most, with a median of "
            f"{change.inside:.3g} nodes between it and its usual relatives, against "
            f"{change.outside:.3g} in the others"
        )
    elif change:
        clauses.append(
            f"the terminal branch of {quoted(change.taxon)} differs most, with a median of "
            f"{change.inside:.1%} of the tree's length, against {change.outside:.1%} in the others"
        )
    if age := traits.age:
        clauses.append(
            f"node ages differ, most of all for {_short_clade(age.taxa, taxa)}, whose "
            f"median in the prepared trees is {age.first:.3g} against {age.second:.3g}"
        )
    if not clades:
        opening = "no clade differs clearly in frequency"
        if clauses:
            clauses[0] = f"{opening}, but {clauses[0]}"
        else:
            clauses = [f"{opening}, and no taxon or node age stands out"]
    if traits.lacking:
        clauses.append(f"most of its trees lack {listing(traits.lacking)}")
    return clauses


def of_components(result: "Components") -> list[str]:
    """Name the clade whose frequency, and the clade whose age, differs most along each axis."""
    if not result.vertices.taxa:
        return []
    lines = []
    for axis in range(1, result.scores.shape[1] + 1):
        changes: dict[str, str] = {}
        for row in result.differing_clades:
            if row.group == axis and row.measure not in changes:
                clade = _short_clade(row.taxa, (result.data or result.vertices).taxa)
                changes[row.measure] = (
                    f"{clade} goes from {row.first:.0%} to {row.second:.0%} of the trees"
                    if row.measure == "frequency"
                    else f"the median age of {clade} goes from {row.first:.3g} to "
                    f"{row.second:.3g} in the prepared trees"
                )
        text = ", and ".join(changes.values()) or "no clade differs clearly in frequency or age"
        lines.append(f"From the low end of pc{axis} to the high end, {text}.")
    return lines


def _short_clade(clade: tuple[str, ...], taxa: tuple[str, ...]) -> str:
    """Name a clade by its taxa, or by those that it lacks if they are fewer."""
    if 2 * len(clade) > len(taxa):
        return f"the clade (all but {listing(sorted(set(taxa) - set(clade)), 3)})"
    return f"the clade ({listing(clade, 3)})"


def of_comparison(result: "Comparison") -> list[str]:
    """State the verdict and its evidence. The reason for `undecided` is given as a warning."""
    pairs = _rows(result.table())
    if result.verdict == "differ":
        different = [pair for pair in pairs if pair["differ"]]
        pair = max(different, key=lambda pair: (pair["max_split_difference"], pair["auc"]))
        more = f", like {count(len(different) - 1, 'other pair')}" if different[1:] else ""
        test = f"The test of their distances gives p = {pair['p_value']:.2g}."
        if pair["p_value"] > LEVEL:
            test = f"That decides it, although the test of distances has p = {pair['p_value']:.2g}."
        runs = " If they are runs of one analysis, they have not converged."
        return [
            f"Verdict: differ. {quoted(pair['a'])} and {quoted(pair['b'])} differ{more}."
            + ("" if result.independent else runs),
            f"Their split frequencies differ by up to {pair['max_split_difference']:.2f} (ASDSF "
            f"{pair['asdsf']:.3f}, AUC {pair['auc']:.2f}). {test}",
        ]
    if result.verdict == "undecided":
        meaning = "The sets were shown neither to differ nor to agree."
    elif result.independent:
        meaning = "The sets have enough genes to rule out a large difference in any common split."
    else:
        meaning = "The sets meet our criteria of convergence: ASDSF at most 0.05, ESS at least 100."
    largest = max(pair["max_split_difference"] for pair in pairs)
    evidence = f"Split frequencies differ by up to {largest:.2f} (ASDSF {result.asdsf:.3f})."
    if not result.independent and any(sizes := list(result.topological_ess.values())):
        evidence += f" The smallest topological ESS is {int(min(filter(None, sizes))):,}."
    return [f"Verdict: {result.verdict}. {meaning}", evidence]


def of_halves(result: "Comparison") -> list[str]:
    """State the verdict on the two halves of a single run, and how little agreement shows."""
    meaning = {
        "differ": "The two halves of this run differ. It needs more burn-in or a longer chain.",
        "agree": "The two halves of this run agree.",
        "undecided": "The two halves of this run were shown neither to differ nor to agree.",
    }
    return [
        f"Verdict: {result.verdict}. {meaning[result.verdict]}",
        *of_comparison(result)[1:],
        "One run cannot prove convergence. Compare it with an independent run.",
    ]


def _rows(table: dict[str, Any]) -> list[dict[str, Any]]:
    """Turn a table of columns into a list of rows."""
    return [dict(zip(table, row)) for row in zip(*table.values())]
