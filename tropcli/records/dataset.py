"""The input to preparation: every record that was read, and whether it is still in use."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from tropcli.arrays import Floats, Ints
from tropcli.errors import TropError, count, warn
from tropcli.records.signs import signs_of_names
from tropcli.trees.treeset import Table, TreeSet

# A warning lists this many skipped records. The summary lists them all.
_MOST_SHOWN = 5


@dataclass(eq=False)
class Dataset:
    """The records of the input, each of which is a tree or a row of a table.

    Every record is either in use, skipped, discarded as burn-in or removed by thinning.
    """

    records: TreeSet | Table
    ids: list[str]
    where: Callable[[int], str]
    """Returns the location of a record, such as its file, for the start of a message."""
    rows: Ints
    """The indices of the records in use, in input order."""
    signs: Ints
    """For each record, the `Sign` bits that its file or its name gave."""
    skipped: dict[int, str] = field(default_factory=dict)
    burned: int = 0
    thinned: int = 0
    sources: Any = None
    """An array of each record's input, if there are several inputs with several records."""
    newick_of: Callable[[int, Collection[int]], str] | None = None
    """Returns a record's original Newick text without the given nodes, if the text was kept."""
    files: Any = None
    """An array of each record's file, if the one input is a folder of files of several trees."""
    supports_of: Callable[[int], Floats] | None = None
    """Returns the support value (or NaN) at each node of a record, if the labels were kept."""

    def skip(self, reasons: dict[int, str]) -> None:
        """Take records out of use, keeping the reason for each."""
        self.skipped.update(reasons)
        self.rows = self.rows[~np.isin(self.rows, list(reasons))]

    def skipped_entries(self) -> list[dict[str, str]]:
        """Return the id of each skipped record and the reason, in input order."""
        return [{"id": self.ids[row], "reason": why} for row, why in sorted(self.skipped.items())]

    def warn_of_skipped(self, whose: str = "", known: Collection[int] = ()) -> None:
        """Name the first few skipped records with their reasons, except those already `known`."""
        skipped = [(row, why) for row, why in sorted(self.skipped.items()) if row not in known]
        if skipped:
            most = _MOST_SHOWN + (len(skipped) == _MOST_SHOWN + 1)
            shown = [f"\n  {self.ids[row]}: {why}" for row, why in skipped[:most]]
            if len(skipped) > most:
                shown.append(f"\n  and {len(skipped) - _MOST_SHOWN:,} more")
            warn(f"skipped {count(len(skipped), 'tree')}{whose}:{''.join(shown)}")

    def subset(self, chosen: Ints | slice = slice(None)) -> "Dataset":
        """Copy the dataset with only some of the records in use, so as to prepare them anew."""
        return replace(self, rows=self.rows[chosen], skipped=dict(self.skipped))

    def reject(self, reasons: dict[int, str], skip_bad: bool) -> None:
        """Skip the unusable records that are the keys of `reasons`.

        Raise an error about the first one instead if `skip_bad` is false or no record would remain.
        """
        if not reasons:
            return
        first = min(reasons)
        problem = f"{self.where(first)}: {reasons[first]}"
        others = len(reasons) - 1
        if len(reasons) == len(self.rows):
            raise TropError(f"{problem}. No tree here is usable, so --skip-bad cannot help")
        if not skip_bad:
            more = f" and the {others:,} more that cannot be used" if others else ""
            raise TropError(f"{problem}, or use --skip-bad to leave out this one{more}")
        self.skip(reasons)


def support_in(label: str) -> float:
    """Return the support in a node's label, or NaN. Of ``80/95``, the last number counts."""
    last = label.strip("'\"").rpartition("/")[2]
    try:
        value = math.nan if "_" in last else float(last)
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def numbered_dataset(records: TreeSet | Table, ids: list[str]) -> Dataset:
    """Return a dataset of records that came from no file, with all of them in use."""
    return Dataset(records, ids, partial(_by_id, ids), np.arange(len(ids)), signs_of_names(ids))


def _by_id(ids: list[str], record: int) -> str:
    return f"tree {ids[record]}"


def unique_ids(ids: list[str]) -> list[str]:
    """Rename repeated ids as ``x``, ``x_2``, ``x_3``, avoiding any id that is already taken."""
    taken, copies = set(ids), dict.fromkeys(ids, 0)
    unique = []
    for name in ids:
        copies[name] += 1
        if copies[name] > 1:
            while f"{name}_{copies[name]}" in taken:
                copies[name] += 1
            name = f"{name}_{copies[name]}"
            taken.add(name)
        unique.append(name)
    return unique
