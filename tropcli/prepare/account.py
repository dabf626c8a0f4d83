"""Describes how the trees were prepared, in sentences for the user and as summary keys."""

from typing import Any

from tropcli.errors import count, listing
from tropcli.prepare.screening import Screening

_ROOTING = {
    "root_kept": ("keep", "kept the root of {}"),
    "rooted_at_midpoint": ("midpoint", "rooted {} at the midpoint"),
    "rooted_on_outgroup": ("outgroup", "rooted {} on the outgroup"),
    "rooted_on_first_outgroup_taxon": ("outgroup", "rooted {} on the first outgroup taxon"),
    "rooted_on_consensus": ("consensus", "rooted {} to match their consensus"),
}
_SCALING = {
    "none": "Not scaled.",
    "mean": "Scaled each to a mean distance of 1.",
    "max": "Scaled each to a largest distance of 1.",
    "quantile": "Scaled each by quantiles, which keeps only the order of its node ages.",
    "log": "Scaled each to a mean distance of 1, then took log(0.1 + x).",
}


def kind_sentence(kind: str) -> str:
    """Say which ``--kind`` was used."""
    return "Treated as a posterior sample." if kind == "posterior" else "Treated as genes."


def screening_lines(screening: Screening) -> list[str]:
    """Say in a few sentences which trees and taxa are in use."""
    tally, options, noun = screening.tally(), screening.options, _noun(screening)
    taxa, width = screening.taxa, screening.measure.width
    size = f"{len(taxa):,} taxa" if taxa else f"{width:,} coordinates"
    lost = {"burnin": "burn-in", "thinned": "thinned out", "skipped": "skipped"}
    losses = ", ".join(f"{tally[key]:,} {text}" for key, text in lost.items() if tally[key])
    read = f"Read {count(tally['read'], noun)}"
    lines = [
        f"{read} ({losses}); using {tally['used']:,} with {size}."
        if losses
        else f"{read} with {size}."
    ]
    if taxa:
        lines[0] += f" {kind_sentence(screening.design.kind)}"
    if screening.ignored:
        number = count(len(screening.ignored), "taxon", "taxa")
        lines.append(f"Left out {number}: {listing(screening.ignored)}.")
    if screening.from_trees and options.lengths == "unit":
        lines.append("Counted every branch as 1.")
    if tally.get("pooled"):
        rule = "mean" if options.copies == "mean" else "minimum"
        lines.append(
            f"Pooled the copies in {count(tally['pooled'], 'tree')} by their {rule} distance."
        )
    return lines


def vectorization_lines(screening: Screening) -> list[str]:
    """Say in a few sentences how the trees were rooted, dated, completed and scaled."""
    tally, options, lines = screening.tally(), screening.options, []
    noun = _noun(screening)
    if tally.get("divided_by_clock_rate"):
        number = count(tally["divided_by_clock_rate"], "tree")
        lines.append(f"Divided the lengths of {number} by their clock rate, to give times.")
    if "tip_dated" in tally:
        lines.append("The tips are dated. Kept the root and the units.")
    elif "dated" in tally:
        method = (
            "by relative rates" if options.ultrametric == "rates" else "by extending their tips"
        )
        dating = {"already_ultrametric": "{} already ultrametric", "dated": "dated {} " + method}
        for steps in {key: text for key, (_, text) in _ROOTING.items()}, dating:
            done = [text.format(f"{tally[key]:,}") for key, text in steps.items() if tally.get(key)]
            lines.append("; ".join(done).capitalize() + ".")
    elif screening.from_trees:
        lines.append("Kept the raw path lengths.")
    if tally["imputed"]:
        proportions = screening.design.absent[screening.design.absent > 0]
        lines.append(
            f"Imputed missing taxa in {count(tally['imputed'], noun)}: "
            f"{proportions.mean():.0%} of the taxa on average, at most {proportions.max():.0%}."
        )
    if screening.from_trees or options.scale != "none":
        lines.append(_SCALING[options.scale])
    return lines


def resolved_options(screening: Screening) -> dict[str, Any]:
    """Return the options as they were applied.

    Each tree is rooted separately, so ``root`` is ``mixed`` if more than one method was used.
    """
    options, tally = screening.options, screening.tally()
    roots = {name for key, (name, _) in _ROOTING.items() if tally.get(key)} or {"keep"}
    names = "ultrametric", "tolerance", "scale", "missing", "lengths"
    return {name: getattr(options, name) for name in names} | {
        "root": roots.pop() if len(roots) == 1 else "mixed",
        "outgroup": ",".join(options.outgroup) or None,
    }


def _noun(screening: Screening) -> str:
    return "tree" if screening.from_trees else "vector" if screening.taxa else "point"
