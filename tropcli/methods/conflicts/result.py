"""The result of `find_conflicts`."""

from dataclasses import dataclass, field
from typing import Any

from tropcli.trees.tree import Tree
from tropcli.trees.vectors import escaped


@dataclass(frozen=True, eq=False)
class Conflicts:
    """The result of `find_conflicts`. Tuples list the conflicts, the strongest first."""

    tree: Tree
    """The species tree that the genes were tested against. It has no branch lengths."""
    rooting: str
    """What placed its root, as in `Consensus`. The test does not depend on the root."""
    ids: tuple[str, ...]
    """The ids of all the genes that were tested."""
    clades: tuple[tuple[frozenset[str], frozenset[str]], ...]
    """The two clades that some genes put together: first the one that moved, if the data tell.

    Each is one side of a branch of the unrooted species tree. After a move toward the root, the
    second may be most of the tree. `table` then names the clade that the first one left.
    """
    genes: tuple[tuple[str, ...], ...]
    """The ids of the genes that put them together."""
    p_values: tuple[float, ...]
    """Corrected for all the tests of the scan."""
    _mirror: tuple[int, ...] = field(repr=False)
    _decisive: tuple[int, ...] = field(repr=False)
    collapsed_inputs: int | None = None
    """How many input branches `min_support` collapsed, if it was given."""
    exact_counts: tuple[tuple[int, int], ...] = field(default=(), repr=False)
    """For each conflict, how many of its genes and of its mirror image's have no stray tip."""

    def table(self) -> dict[str, Any]:
        """Return the columns that ``trop conflicts`` writes, with one row a conflict."""
        pairs = [(clade, self._sister(clade, beside)) for clade, beside in self.clades]
        names = [["|".join(map(escaped, sorted(clade))) for clade in two] for two in pairs]
        return {
            "conflict": list(range(1, len(names) + 1)),
            "clade": [first for first, _ in names],
            "beside": [second for _, second in names],
            "genes": [len(ids) for ids in self.genes],
            "mirror": list(self._mirror),
            "decisive": list(self._decisive),
            "proportion": [len(ids) / n for ids, n in zip(self.genes, self._decisive)],
            "p_value": list(self.p_values),
        }

    def _sister(self, clade: frozenset[str], beside: frozenset[str]) -> frozenset[str]:
        """Name the branch that a clade joined by its other side, if `beside` is most taxa."""
        taxa = frozenset(self.tree.taxa)
        return taxa - clade - beside if 2 * len(beside) > len(taxa) else beside

    def gene_table(self) -> dict[str, Any]:
        """Return the columns of ``--genes``, with one row for each gene of each conflict."""
        return {
            "id": [name for ids in self.genes for name in ids],
            "conflict": [number for number, ids in enumerate(self.genes, 1) for _ in ids],
        }

    def summary(self) -> dict[str, Any]:
        """Return what ``trop conflicts`` adds to ``--summary``."""
        keys = {"n_conflicts": len(self.clades)}
        if self.collapsed_inputs is not None:
            keys["n_input_branches_collapsed"] = self.collapsed_inputs
        return keys
