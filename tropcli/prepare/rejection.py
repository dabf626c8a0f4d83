"""Decides which trees and taxa an analysis uses, and rejects the trees that it cannot."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Ints
from tropcli.errors import TropError, count, listing, quoted
from tropcli.prepare._measure import Flag
from tropcli.prepare.clocks import deviations
from tropcli.prepare.measure import Measure, TreeMeasure, measure_of
from tropcli.prepare.names import check_names
from tropcli.prepare.taxa import check_against, choose_taxa, require_known
from tropcli.records.dataset import Dataset
from tropcli.records.options import Options
from tropcli.trees.treeset import Table, TreeSet


class Usable(NamedTuple):
    """The measure of the records that remain in use, with their flags and numbers of taxa."""

    measure: Measure
    flags: Ints
    sizes: Ints
    scale: str
    """The scale, with ``auto`` resolved."""
    ignored: tuple[str, ...]
    """Names that occur but are not measured."""
    doubts: list[str]


def reject_unusable(dataset: Dataset, options: Options, ignored: Collection[str] | None) -> Usable:
    """Remove unusable trees from the dataset, or raise an error unless ``--skip-bad`` is given.

    If the taxa come from a reference or a model, `ignored` lists the names that it left out.
    """
    records = dataset.records
    if options.min_length and isinstance(records, TreeSet):
        _skip_short(dataset, records, options.min_length)
    names = tuple(sorted({options.taxon_of(name) for name in records.names}))
    found = measure_of(records, names, options).occupancy(dataset.rows)
    doubts = list(check_names(records.names, found, len(dataset.rows), options)) if names else []
    if ignored is not None:
        doubts += check_against(options.taxa, ignored, found)
    else:
        require_known("--taxa", options.taxa, found)
        require_known("--outgroup", options.outgroup if isinstance(records, TreeSet) else (), found)

    # Repeat until nothing changes: unusable trees must not affect the choice of taxa, and dropping
    # taxa can make more trees unusable.
    taxa = tuple(sorted(set(options.taxa or found)))
    settled = ignored is not None or not names
    while True:
        measure = measure_of(records, taxa, options)
        flags, sizes = measure.survey(dataset.rows)
        before = len(dataset.rows)
        _reject_broken(dataset, measure, flags, sizes, options)
        if len(dataset.rows) < before:
            continue
        if not settled:
            chosen = choose_taxa(taxa, measure.occupancy(dataset.rows), before, options)
            if chosen != taxa:
                taxa = chosen
                continue
        settled = options.missing != "impute" or settled
        _handle_missing(dataset, measure, sizes, options)
        clocks = not isinstance(records, TreeSet) or (flags & Flag.CLOCK).all()
        scale = options.scale
        if scale == "auto":
            scale = "none" if clocks else "mean"
        if len(dataset.rows) == before:
            _reject_unfit(dataset, measure, flags, scale, options)
        if len(dataset.rows) == before:
            left_out = tuple(sorted(set(found) - set(taxa)))
            return Usable(measure, flags, sizes, scale, left_out, doubts)


def _skip_short(dataset: Dataset, trees: TreeSet, least: float) -> None:
    totals = trees.total_lengths()
    short = [row for row in dataset.rows.tolist() if totals[row] < least]
    if len(short) == len(dataset.rows):
        longest = totals[short].max()
        raise TropError(f"--min-length leaves no tree: the longest sums to {longest:.3g}. Lower it")
    dataset.skip({row: f"its branches sum to only {totals[row]:.3g}" for row in short})


def _reject_broken(
    dataset: Dataset, measure: Measure, flags: Ints, sizes: Ints, options: Options
) -> None:
    """Reject trees with fewer than 3 taxa, repeated taxa or missing branch lengths."""
    if not measure.taxa:
        return
    if options.copies != "error" and 0 < (few := sizes < 3).sum() < len(sizes):
        # Small gene families are normal, so they are skipped even without --skip-bad.
        dataset.skip(dict.fromkeys(dataset.rows[few].tolist(), "it has fewer than 3 taxa"))
        return
    dropped_anyway = options.missing == "drop-trees" and len(measure.taxa) >= 3
    too_small = (sizes < 3) & (not dropped_anyway)
    repeated = (flags & Flag.REPEATED > 0) & (
        options.copies == "error" or isinstance(dataset.records, Table)
    )
    reasons = {}
    for i in np.flatnonzero(too_small | repeated | (flags & Flag.NO_LENGTH > 0)):
        row = int(dataset.rows[i])
        if repeated[i]:
            used = set(measure.taxa + options.outgroup)
            uses = Counter(name for name in measure.names_in(row) if name in used)
            name, times = uses.most_common(1)[0]
            reasons[row] = f"the name {quoted(name)} is repeated, {times} times"
            if len(tips := set(measure.written_as(row, name))) > 1:
                reasons[row] += f", once {listing(sorted(tips), 3)} are renamed"
            reasons[row] += (
                ". Keep one copy"
                if isinstance(dataset.records, Table)
                else ". Pool them with --copies mean (individuals) or closest (gene copies)"
            )
        elif too_small[i]:
            reasons[row] = (
                f"it has {count(sizes[i], 'taxon', 'taxa')} in use, and a tree cannot have "
                "fewer than 3 taxa. Remove it"
            )
        else:
            reasons[row] = (
                "it lacks branch lengths. Use --lengths zero to count absent ones as 0, or "
                "--lengths unit to count every branch as 1"
            )
    dataset.reject(reasons, options.skip_bad)


def _handle_missing(dataset: Dataset, measure: Measure, sizes: Ints, options: Options) -> None:
    """Apply ``--missing`` to the trees that lack taxa, unless they are to be imputed."""
    m = len(measure.taxa)
    partial = dataset.rows[sizes < m].tolist()
    if not partial or options.missing == "impute":
        return
    if options.missing == "drop-trees":
        if len(partial) == len(sizes):
            raise TropError(
                f"--missing drop-trees leaves none of the {count(len(sizes), 'tree')}: the largest "
                f"has {sizes.max()} of the {m} taxa. Use --missing impute, or --min-occupancy"
            )
        lacking = (m - sizes[sizes < m]).tolist()
        dataset.skip(
            {row: f"lacks {count(k, 'taxon', 'taxa')}" for row, k in zip(partial, lacking)}
        )
        return
    absent = {row: sorted(set(measure.taxa) - set(measure.names_in(row))) for row in partial}
    remedy = "Use --missing impute or drop-trees"
    reasons = {row: f"it lacks {listing(names)}. {remedy}" for row, names in absent.items()}
    dataset.reject(reasons, options.skip_bad)


def _reject_unfit(
    dataset: Dataset, measure: Measure, flags: Ints, scale: str, options: Options
) -> None:
    """Reject trees that fail ``--ultrametric require`` or that cannot be scaled."""
    reasons = {}
    rows = dataset.rows[flags & Flag.CLOCK == 0]
    if options.ultrametric == "require" and isinstance(measure, TreeMeasure) and len(rows):
        reasons = {
            row: f"it is not ultrametric: its tips' depths differ by {off:.2g} of its height. Use "
            "--ultrametric rates, or raise --tolerance"
            for row, off in zip(rows.tolist(), deviations(measure, rows, root=True))
        }
    if scale != "none" and not reasons:
        reason = "its distances sum to zero or less, so it cannot be scaled. Use --scale none"
        reasons = dict.fromkeys(dataset.rows[flags & Flag.FLAT > 0].tolist(), reason)
    dataset.reject(reasons, options.skip_bad)
