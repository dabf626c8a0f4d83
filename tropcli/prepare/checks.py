"""Doubts about prepared trees. Each names the first few trees; the summary lists them all."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Bools, Ints
from tropcli.errors import count, listing, quoted
from tropcli.prepare._measure import Flag
from tropcli.prepare.clocks import missed_clocks
from tropcli.prepare.measure import Measure, TreeMeasure
from tropcli.prepare.names import marked_names
from tropcli.records.dataset import Dataset
from tropcli.records.options import Options
from tropcli.runtime import blocks

# A tree is nearly invariant if its total length is below this proportion of the 95th percentile.
# Its branches then have only the minimum length that a tree search allows. A higher value would
# also catch genes that are merely slow.
_INVARIANT = 1e-3


class Doubt(NamedTuple):
    """A warning that is yet to be given, with the summary key for the trees that it is about."""

    message: str
    key: str = ""
    ids: tuple[str, ...] = ()


def ids_by_key(doubts: Iterable[Doubt]) -> dict[str, list[str]]:
    return {doubt.key: list(doubt.ids) for doubt in doubts if doubt.key}


def check_trees(
    dataset: Dataset, measure: Measure, flags: Ints, options: Options
) -> Iterator[Doubt]:
    """Yield the problems that affect every analysis."""
    if not isinstance(measure, TreeMeasure):
        return
    fate = "were kept" if options.ultrametric == "none" else "count as 0"
    message = "negative branch lengths in {} " + fate
    yield from _about(dataset, "negative_lengths", flags & Flag.NEGATIVE > 0, message)
    if pairs := marked_names(measure.taxa):
        together = np.zeros(len(pairs), bool)
        for part in blocks(len(dataset.rows), len(measure.taxa)):
            together |= measure.present(dataset.rows[part])[:, pairs].all(axis=2).any(axis=0)
        apart = [[quoted(measure.taxa[i]) for i in pair] for pair in np.array(pairs)[~together]]
        if shown := "; ".join(map(" and ".join, apart[:5])):
            more = f" (and {len(apart) - 5:,} more)" if apart[5:] else ""
            yield Doubt(
                f"these names never share a tree, and may be one taxon: {shown}{more}. They were "
                "kept apart, which hides errors in them. Join them with --taxon-map or "
                "--taxon-pattern"
            )


def _about(dataset: Dataset, key: str, which: Bools, message: str) -> Iterator[Doubt]:
    """Yield a doubt if any trees are marked. The message has ``{}`` for their ids."""
    if ids := tuple(dataset.ids[row] for row in dataset.rows[which].tolist()):
        yield Doubt(message.format(f"{count(len(ids), 'tree')} ({listing(ids)})"), key, ids)


def check_dating(
    dataset: Dataset, measure: TreeMeasure, flags: Ints, options: Options, clocks: bool
) -> Iterator[Doubt]:
    """Yield the problems in rooting and scaling, and with `clocks` any nearly ultrametric trees."""
    rows, raw, about = dataset.rows, options.ultrametric == "none", partial(_about, dataset)
    if options.gene_outgroup and not raw:
        yield from about(
            "outgroup_no_clade",
            flags & Flag.PART_OUTGROUP > 0,
            "the outgroup is not monophyletic in {}. Its first taxon that is present was used",
        )
        yield from about(
            "outgroup_absent",
            flags & Flag.MIDPOINT > 0,
            "the outgroup is absent from {}. Midpoint rooting was used instead",
        )
    if options.lengths == "unit":
        return
    if options.scale != "none":
        totals = measure.trees.total_lengths()[rows]
        least = _INVARIANT * np.quantile(totals, 0.95)
        yield from about(
            "nearly_invariant",
            totals < least,
            "the total branch length is almost zero in {}, as from an invariant alignment. Scaling "
            f"magnifies that noise. Leave them out with --min-length {least:.1g}",
        )
    own_roots = options.root in ("auto", "keep") and not options.outgroup
    if clocks and own_roots and not raw and not (flags & Flag.CLOCK).all():
        missed = missed_clocks(measure, rows)
        yield from about(
            "not_quite_ultrametric",
            np.isin(np.arange(len(rows)), list(missed)),
            "these look like clock trees, but in {} the tips' depths differ by up to "
            f"{max(missed.values(), default=0):.2g} of the height, so they were not treated as "
            "ultrametric. If that is due to rounding, raise --tolerance",
        )
