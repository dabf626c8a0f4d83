"""Chooses and checks the taxa that an analysis uses."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from tropcli.errors import TropError, count, listing, quoted
from tropcli.limits import MAX_TAXA
from tropcli.records.options import Options
from tropcli.trees.treeset import Table
from tropcli.trees.ultrametric import pair_count, pair_index, taxon_count


def require_known(option: str, names: Iterable[str], found: Collection[str]) -> None:
    """Raise an error if one of the names is in no tree, and suggest the most similar names."""
    for name in names:
        if name not in found:
            from difflib import get_close_matches

            folded = {known.casefold(): known for known in sorted(found)[:MAX_TAXA]}
            near = [folded[key] for key in get_close_matches(name.casefold(), folded, cutoff=0)]
            raise TropError(
                f"{option}: no tree has the taxon {quoted(name)}. The nearest names are "
                f"{listing(near)}"
            )


def choose_taxa(
    candidates: Sequence[str], found: Counter[str], n: int, options: Options
) -> tuple[str, ...]:
    """Return the taxa to measure, given how many of the `n` trees contain each name."""
    require_known("--taxa", options.taxa, found)
    if options.missing == "drop-taxa":
        least = float(n)
        rule = "--missing drop-taxa"
        remedy = "Use --missing impute"
    else:
        least = max(1, options.min_occupancy * n - 1e-9)
        rule = "--min-occupancy"
        remedy = "Lower it"
    taxa = tuple(name for name in candidates if found[name] >= least)
    if len(taxa) < 3:
        raise TropError(
            f"{rule} leaves {len(taxa)} of the {count(len(candidates), 'taxon', 'taxa')} in "
            f"{count(n, 'tree')}, and at least 3 are needed. {remedy}"
        )
    if len(taxa) > MAX_TAXA:
        raise TropError(
            f"{len(taxa):,} taxa are more than the limit of {MAX_TAXA:,}. Choose among them with "
            "--taxa or --min-occupancy, or use --taxon-map if tips are named by gene"
        )
    return taxa


def check_against(
    taxa: Sequence[str], ignored: Collection[str], found: Counter[str]
) -> Iterator[str]:
    """Say if new trees lack or add taxa relative to a reference, and raise an error if both."""
    absent = [name for name in taxa if name not in found]
    unknown = sorted(set(found).difference(taxa, ignored))
    if absent and unknown:
        raise TropError(
            f"these trees have different taxa from the reference or model: they have "
            f"{listing(unknown, 3)}, and lack {listing(absent, 3)}. If only the names differ, "
            "use --taxon-map"
        )
    if unknown:
        yield f"left out {listing(unknown)}, which the reference or model does not have"
    if absent:
        yield f"no tree has {listing(absent)}, which the reference or model has"


def name_columns(table: Table, taxa: Sequence[str]) -> Table:
    """Label a table's columns as the pairs of these taxa, in the order (1,2), (1,3), ..., (2,3)."""
    m, width = len(taxa), table.values.shape[1]
    if pair_count(m) != width or len(set(taxa)) < m:
        fitting = taxon_count(width)
        hint = (
            f"the pairs of {fitting} taxa"
            if pair_count(fitting) == width
            else "not a complete set of pairs"
        )
        raise TropError(
            f"--taxa lists {len(set(taxa))} taxa, but the table has no pair names, and its "
            f"{width} columns are {hint}. Name the columns A|B, or list every taxon in column order"
        )
    order = np.array(sorted(range(m), key=taxa.__getitem__))
    a, b = (order[side] for side in np.triu_indices(m, 1))
    return Table(table.values.take(pair_index(a, b, m), axis=1), tuple(sorted(taxa)))
