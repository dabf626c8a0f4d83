"""How many trees each step of preparation touched."""

import numpy as np

from tropcli.arrays import Ints
from tropcli.prepare._measure import Flag
from tropcli.prepare.dataset import Dataset
from tropcli.prepare.options import Options
from tropcli.trees.treeset import TreeSet

_REROOTED = Flag.MIDPOINT | Flag.OUTGROUP | Flag.PART_OUTGROUP | Flag.CONSENSUS


def count_steps(dataset: Dataset, flags: Ints, options: Options, tip_dated: bool) -> dict[str, int]:
    """`flags` are those of the records in use. A step that cannot have been taken has no key."""

    def flagged(bits: int) -> int:
        return int(np.count_nonzero(flags & bits))

    records, n = dataset.records, len(dataset.rows)
    counts = {
        "read": len(records),
        "burnin": dataset.burned,
        "thinned": dataset.thinned,
        "skipped": len(dataset.skipped),
        "used": n,
    }
    if isinstance(records, TreeSet) and options.ultrametric != "none" and not options.as_inferred:
        counts |= {
            "root_kept": n - flagged(_REROOTED),
            "rooted_at_midpoint": flagged(Flag.MIDPOINT),
            "rooted_on_outgroup": flagged(Flag.OUTGROUP),
            "rooted_on_first_outgroup_taxon": flagged(Flag.PART_OUTGROUP),
            "already_ultrametric": flagged(Flag.CLOCK),
            "dated": n - flagged(Flag.CLOCK),
        }
        if records.clock_rates is not None and options.in_time and options.lengths != "unit":
            counts["divided_by_clock_rate"] = int((records.clock_rates[dataset.rows] != 1).sum())
        if tip_dated:
            counts["tip_dated"] = n
        if options.root_guide:
            counts["rooted_on_consensus"] = flagged(Flag.CONSENSUS)
    if options.copies != "error":
        counts["pooled"] = flagged(Flag.REPEATED)
    return counts
