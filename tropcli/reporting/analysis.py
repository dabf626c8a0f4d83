"""The analyses that a report shows, and what they come to."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from tropcli.errors import TropError, count, listing
from tropcli.methods.cluster.clustering import Clustering, cluster
from tropcli.methods.compare.comparison import Comparison, compare
from tropcli.methods.consensus.rooting import root_guide
from tropcli.methods.consensus.summary_tree import Consensus, consensus
from tropcli.methods.outliers.detection import Outliers, find_outliers
from tropcli.methods.pca.components import Components, pca
from tropcli.methods.prune.pruning import Pruning, prune
from tropcli.prepare.data import gene_trees, with_root_guide
from tropcli.trees.vectors import Vectors, rows_of

R = TypeVar("R")


@dataclass(eq=False)
class Analysis:
    """A part that could not be made is None, and `omitted` says why."""

    data: Vectors
    mapped: Vectors
    """The same trees with a common root, if they came without one."""
    consensus: Consensus
    omitted: dict[str, str] = field(default_factory=dict)
    pruning: Pruning | None = None
    outliers: Outliers | None = None
    components: Components | None = None
    clustering: Clustering | None = None
    comparison: Comparison | None = None

    def findings(self) -> list[str]:
        """A sentence or two for each part."""
        lines = self.comparison.findings() if self.comparison else []
        concordance = np.array(self.consensus.table()["concordance"])
        if len(concordance):
            lines.append(
                f"The consensus has {self.consensus.quartet_share:.0%} of the trees' quartets. "
                f"Of its {count(len(concordance), 'clade')}, the majority of the trees support "
                f"{(concordance > 50).sum():,}."
            )
        if self.outliers:
            flagged = np.flatnonzero(self.outliers.flagged)
            worst = [self.data.ids[i] for i in flagged[np.argsort(-self.outliers.scores[flagged])]]
            named = f": {listing(worst)}" * bool(worst)
            lines.append(
                f"The {len(self.data):,} trees hold {count(len(worst), 'outlier')}{named}."
            )
        if self.pruning:
            n, share, changed = self.pruning.summary().values()
            taxa = self.pruning.taxon_report()
            first, second = taxa["removed"][:2]
            most = f", most often {listing(taxa['taxon'][:1])}" if first > second else ""
            lines.append(
                f"Pruning would remove {count(n, 'long or misplaced tip')} ({share:.1%}) from "
                f"{count(changed, 'tree')}{most}."
            )
        if self.clustering and (self.clustering.doubt or self.clustering.k == 1):
            lines.append("The trees do not fall into clear groups.")
        elif self.clustering:
            sizes = ", ".join(f"{size:,}" for size in self.clustering.summary()["sizes"])
            lines.append(f"The trees fall into {self.clustering.k} groups, of {sizes}.")
        return lines

    def summary(self) -> dict[str, Any]:
        """Each part's summary keys, under the name of its command."""
        parts: dict[str, Any] = {
            "consensus": self.consensus,
            "prune": self.pruning,
            "outliers": self.outliers,
            "pca": self.components,
            "cluster": self.clustering,
            "compare": self.comparison,
        }
        return {name: part.summary() for name, part in parts.items() if part}


def analyse(data: Vectors, seed: int) -> Analysis:
    """Run each method with its defaults."""
    found, genes = Analysis(data, data, consensus(data)), gene_trees(data)
    if genes is not None and genes.has_root.mean() <= 0.5:
        found.mapped = with_root_guide(data, root_guide(genes))

    def attempt(name: str, method: Callable[[], R]) -> R | None:
        try:
            return method()
        except TropError as error:
            found.omitted[name] = str(error)
            return None

    found.pruning = attempt("prune", lambda: prune(data))
    found.outliers = attempt("outliers", lambda: find_outliers(data, seed=seed))
    found.components = attempt("pca", lambda: pca(found.mapped, seed=seed))
    found.clustering = attempt("cluster", lambda: cluster(found.mapped, seed=seed))
    if rows_of(data).sources is not None:
        found.comparison = attempt("compare", lambda: compare(data, seed=seed))
    return found
