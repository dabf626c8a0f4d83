"""The interface to trees as they were inferred, for methods that need more than their vectors."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import NamedTuple

from tropcli.arrays import Bools, Floats, Ints
from tropcli.trees.design import Design
from tropcli.trees.treeset import TreeSet


class CopyViews(NamedTuple):
    """Single-copy trees in which every tip of a set of genes can be assessed.

    Each gene copy appears in a tree (a "view") with the nearest copy of every other taxon. A gene
    with no repeated taxa has one view, which is the gene tree itself.
    """

    trees: TreeSet
    genes: Ints
    """The gene that each view shows."""
    judged: dict[int, dict[int, int]]
    """For each view of a family, the taxa whose tips it was made for, with their node numbers."""


class InferredTrees(ABC):
    """Trees that have passed screening, but have not been dated, scaled or imputed.

    Their tips are renamed to taxa and restricted to the taxa in use.
    """

    ids: tuple[str, ...]
    taxa: tuple[str, ...]
    outgroup: tuple[str, ...]
    design: Design
    has_lengths: bool
    """False if branch lengths are absent, or are to be ignored."""
    has_root: Bools
    """Which trees have a root from their file, an outgroup or the consensus, not the midpoint."""
    own_roots: bool
    """True if no tree was rerooted on an outgroup or on the consensus."""
    timed: bool
    """True if the trees' own roots and lengths are times, and no option has changed them.

    They are all clock trees, or they have dated tips whose ages were fixed or sampled.
    """

    def __len__(self) -> int:
        return len(self.ids)

    @property
    @abstractmethod
    def present(self) -> Bools:
        """A matrix of trees by taxa that says which taxa each tree contains."""

    @property
    @abstractmethod
    def clock_like(self) -> bool:
        """True if the trees were written as time trees, whatever the options have done to them."""

    @abstractmethod
    def take(self, rows: Ints) -> "InferredTrees":
        """Select some of the trees. The list of taxa stays the same."""

    @abstractmethod
    def trees(self, root: bool = False) -> TreeSet:
        """Return all the trees, with one tip per taxon. With `root`, root them as configured."""

    @abstractmethod
    def split_families(self) -> tuple[TreeSet, Ints] | None:
        """Split gene families into single-copy trees, and give the row that each came from.

        Return None if these trees are not families with several copies.
        """

    @abstractmethod
    def copy_views(self) -> CopyViews:
        """Return views of the trees with one tip per taxon, without pooling any copies."""

    @abstractmethod
    def time_trees(self) -> TreeSet:
        """Return `timed` trees with their own roots, in time units, and each tip at its own age."""

    @abstractmethod
    def tips(self, row: int) -> dict[int, tuple[int, str]]:
        """Return the tips of one tree by their node numbers: each one's taxon and written name."""

    @abstractmethod
    def newick(self, row: int, without: Collection[int]) -> str:
        """Write one tree without these nodes, from its original text if that was kept."""

    @abstractmethod
    def path_lengths(self, rows: Ints) -> Floats:
        """Return these trees' patristic distances, with NaN for pairs that a tree lacks."""

    @abstractmethod
    def branch_counts(self, rows: Ints) -> Floats:
        """Return these trees' internode distances, with NaN for pairs that a tree lacks."""
