"""The analyses that a report shows, and what they come to."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from tropcli.errors import TropError
from tropcli.methods.cluster.clustering import Clustering, find_clusters
from tropcli.methods.compare.comparison import Comparison, compare
from tropcli.methods.consensus.rooting import root_guide
from tropcli.methods.consensus.summary_tree import Consensus, consensus
from tropcli.methods.outliers.detection import Outliers, find_outliers
from tropcli.methods.pca.components import Components, pca
from tropcli.methods.prune.pruning import Pruning, prune
from tropcli.prepare.data import gene_trees, with_root_guide
from tropcli.reporting import findings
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
        return [
            *(findings.of_comparison(self.comparison) if self.comparison else []),
            *findings.of_majority(self.consensus),
            *(findings.of_outliers(self.outliers) if self.outliers else []),
            *(findings.of_pruning(self.pruning, "Pruning would remove") if self.pruning else []),
            *(findings.of_clustering(self.clustering) if self.clustering else []),
        ]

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
    found = Analysis(data, data, consensus(data))
    genes = gene_trees(data)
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
    found.clustering = attempt("cluster", lambda: find_clusters(found.mapped, None, "kmeans", seed))
    if rows_of(data).sources is not None:
        found.comparison = attempt("compare", lambda: compare(data, seed=seed))
    return found
