"""The results that a report shows, and the record of how they were obtained."""

from dataclasses import dataclass, field
from typing import Any

from tropcli.methods.cluster.clustering import Clustering
from tropcli.methods.compare.comparison import Comparison
from tropcli.methods.conflicts.result import Conflicts
from tropcli.methods.consensus.result import Consensus
from tropcli.methods.outliers.detection import Outliers
from tropcli.methods.pca.components import Components
from tropcli.methods.prune.pruning import Pruning
from tropcli.prepare.inferred import InferredTrees
from tropcli.reporting import findings
from tropcli.study.grouping import Grouping
from tropcli.study.study import Study


@dataclass(eq=False)
class Analysis:
    """All the results of one report. A part that could not be made is None."""

    study: Study
    mapped: Grouping
    """The same trees as they were prepared for the map and the clusters."""
    genes: InferredTrees
    consensus: Consensus
    seed: int
    min_support: float | None
    split_families: bool
    """Whether gene families were split into single-copy trees for the consensus."""
    omitted: dict[str, str] = field(default_factory=dict)
    """The reason why each missing part could not be made, by the name of its command."""
    noted_by: dict[str, str] = field(default_factory=dict)
    """The command that gave each warning or note, unless it concerns the input or the tree."""
    pruning: Pruning | None = None
    conflicts: Conflicts | None = None
    outliers: Outliers | None = None
    components: Components | None = None
    clustering: Clustering | None = None
    comparison: Comparison | None = None

    @property
    def posterior(self) -> bool:
        """Whether the trees are a posterior sample, whose report has other parts than for genes."""
        return self.study.design.posterior

    @property
    def one_run(self) -> bool:
        """Whether this is a posterior from one input, so that its halves were compared."""
        return self.posterior and self.study.design.sources is None

    def convergence(self) -> list[str]:
        """Say in a few sentences whether a posterior has converged."""
        if self.comparison is None:
            return [f"Convergence was not checked: {self.omitted['compare']}."]
        describe = findings.of_halves if self.one_run else findings.of_comparison
        return describe(self.comparison)

    def findings(self, brief: bool = False) -> list[str]:
        """Describe each part. `brief` omits the details that the page gives in its sections."""
        if self.posterior:
            return [
                *self.convergence(),
                *findings.of_collapsing(self.consensus),
                *findings.of_majority(self.consensus),
            ]
        lines = findings.of_comparison(self.comparison) if self.comparison else []
        lines += findings.of_collapsing(self.consensus) + findings.of_majority(self.consensus)
        if self.conflicts:
            sentences = findings.of_conflicts(self.conflicts)
            if brief:  # keep the count, the strongest conflict and the caveat
                del sentences[2:-1]
            lines.append(" ".join(sentences))
        if self.outliers:
            lines += findings.of_outliers(self.outliers)
        if self.pruning:
            lines.append(" ".join(findings.of_pruning(self.pruning, "Pruning would remove")))
        if self.components and not brief:
            lines += findings.of_components(self.components)
        if self.clustering:
            lines += findings.of_clustering(self.clustering)[: 1 if brief else None]
        return lines

    def summary(self) -> dict[str, Any]:
        """Return each part's summary keys, under the name of its command."""
        parts: dict[str, Any] = {
            "consensus": self.consensus,
            "prune": self.pruning,
            "outliers": self.outliers,
            "pca": self.components,
            "cluster": self.clustering,
            "compare": self.comparison,
            "conflicts": self.conflicts,
        }
        return {name: part.summary() for name, part in parts.items() if part}
