"""The result of `consensus`, and the forms in which it is written."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tropcli.arrays import Bools, Floats
from tropcli.estimators.species.concordance import Concordance
from tropcli.estimators.species.support import QuartetSupport
from tropcli.stats.corrections import LEVEL, bonferroni
from tropcli.trees.newick import newick_text, quote_name
from tropcli.trees.nexus import Annotation, annotated_nexus
from tropcli.trees.topology import Layout
from tropcli.trees.tree import Tree
from tropcli.trees.vectors import Vectors, clade_name

AGE_COLUMNS = "age", "age_low", "age_high", "hpd_low", "hpd_high"


@dataclass(frozen=True, eq=False)
class Consensus:
    """The result of `consensus`."""

    tree: Tree
    """For a phylogram, its ages are heights above the tip that is farthest from the root."""
    dated: bool
    """Whether the branch lengths are differences of ages. With no lengths, all ages are 0."""
    rooting: str
    """What placed the root: the ``outgroup``, the ``inputs``, the ``midpoint`` or the ``tree``."""
    quartet_share: float
    """The proportion of the trees' quartets that this tree has too."""
    support: tuple[float, ...] | None
    """For each of ``tree.clades()``, the proportion of bootstrap trees that have its branch."""
    _counts: Concordance = field(repr=False)
    _ages: Floats = field(repr=False)
    _quartets: QuartetSupport | None = field(default=None, repr=False)
    _firm_quartets: QuartetSupport | None = field(default=None, repr=False)
    _lengths: Floats | None = field(default=None, repr=False)
    _sampled_lengths: Floats | None = field(default=None, repr=False)
    _log_credibility: float | None = field(default=None, repr=False)
    data: Vectors | None = field(default=None, repr=False)
    """The trees that were summarised, on the taxa of `tree`."""
    kind: str = "genes"
    """Whether they were summarised as ``genes`` or as a ``posterior``."""
    branch_lengths: str = "ages"
    """What the branch lengths measure: ``ages``, ``substitutions``, ``coalescent`` or ``none``."""
    unit: str = ""
    """The unit of the branch lengths, in words."""
    labelled_by: str = "concordance"
    """What the branch labels are: ``concordance``, ``posterior`` or ``quartets``."""
    collapsed_inputs: int | None = None
    """How many input branches `min_support` collapsed, if it was given."""
    estimated: bool = True
    """Whether the topology was estimated from the trees, and not given."""

    @property
    def concordance(self) -> tuple[float, ...]:
        """For each of ``tree.clades()``, the proportion of the decisive trees with its branch.

        For a posterior this is the posterior probability. It is NaN for the root, and where no tree
        is decisive.
        """
        return tuple(self._counts.proportions[:, 0].tolist())

    @property
    def frequencies(self) -> Floats:
        """For each of ``tree.clades()``, how the decisive trees divide over its branch.

        The columns are the proportions that have it, that have its commoner and its rarer
        alternative, and that leave it unresolved.
        """
        return self._counts.proportions

    @property
    def labels(self) -> Floats:
        """For each of ``tree.clades()``, its support as `labelled_by` says, from 0 to 1.

        It is NaN where there is none, as for the larger clade at a root that is only the midpoint.
        """
        if self._quartets is None or self.labelled_by == "concordance":
            values = self._counts.proportions[:, 0]
        elif self.labelled_by == "posterior":
            values = self._quartets.local_posterior
        else:
            values = self._quartets.frequencies[:, 0]
        layout, pair = Layout(self.tree), self.tree.children[-1]
        if self.rooting == "midpoint" and len(pair) == 2:
            larger = max(
                pair, key=lambda node: (len(layout.taxa_below(node)), self.tree.ages[node])
            )
            values[larger - layout.m] = np.nan
        return values

    @property
    def asymmetric(self) -> list[frozenset[str]]:
        """The clades whose two rarest resolutions differ in frequency by more than chance explains.

        The test is at the 5% level, with Bonferroni's correction for the number of branches. Input
        branches that are too short to have a substitution do not vote in it.
        """
        if (quartets := self._firm_quartets or self._quartets) is None:
            return []
        p_values, branches = quartets.minor_asymmetry_p, len(Layout(self.tree).distinct_branches)
        return self._clades_where(bonferroni(p_values, branches) < LEVEL, p_values)

    @property
    def contested(self) -> list[frozenset[str]]:
        """The clades for which an alternative has more genes, or more quartet support."""
        if self._quartets is None:
            return []
        genes, quartets = self._counts.proportions, self._quartets.frequencies
        lead = np.fmin(genes[:, 0] - genes[:, 1], quartets[:, 0] - quartets[:, 1])
        return self._clades_where(lead < -1e-9, lead)

    @property
    def hpd(self) -> Floats:
        """For every node of `tree`, the 95% HPD interval of its age, or NaN if it has none."""
        return self._ages[:, 3:]

    def table(self) -> dict[str, Any]:
        """Return the columns of ``trop consensus --clades``, with one row an internal branch."""
        ages, rows = self._ages[len(self.tree.taxa) :], self._counts.rows
        quartets, unresolved = self._quartets, 100 * self._counts.proportions[rows, 3]
        if quartets is None:
            quartets = QuartetSupport(np.full((len(ages), 3), np.nan), [None] * len(ages))
            unresolved[:] = np.nan
        quartets = quartets.take(rows)
        names = [
            [clades and clade_name(self.tree.taxa, clades[k]) for clades in quartets.alternatives]
            for k in range(2)
        ]
        return self._counts.table(ages[:, :3]) | {
            "unresolved": unresolved,
            **dict(zip(["q1", "q2", "q3"], quartets.frequencies.T)),
            "local_pp": quartets.local_posterior,
            "coalescent_length": quartets.coalescent_length,
            "polytomy_p": quartets.polytomy_p,
            "asymmetry_p": quartets.asymmetry_p,
            "alternative_1": names[0],
            "alternative_2": names[1],
            "hpd_low": ages[rows, 3],
            "hpd_high": ages[rows, 4],
        }

    def summary(self) -> dict[str, Any]:
        """Return what ``trop consensus`` adds to ``--summary``."""
        age, _, _, *hpd = self._ages[-1].tolist()
        keys = {
            "n_input_branches_collapsed": self.collapsed_inputs or 0,
            "quartet_share": self.quartet_share,
            "mean_concordance": self._counts.mean,
            "n_unresolved": sum(len(children) > 2 for children in self.tree.children),
            "root_age": None if math.isnan(age) else age,
            "root_hpd": None if math.isnan(hpd[0]) else hpd,
        }
        if self._log_credibility is not None:
            keys["log_clade_credibility"] = self._log_credibility
        return keys

    def newick(self) -> str:
        """Write the tree with its `labels`, each followed by ``/bootstrap`` if there is one."""
        percent = self.labelled_by == "concordance"
        labels = [_percent(x) if percent else _fraction(x) for x in self.labels.tolist()]
        if self.support is not None:
            labels = [
                own and f"{own}/{_percent(x)}".rstrip("/") for own, x in zip(labels, self.support)
            ]
        names = [*map(quote_name, self.tree.taxa), *labels]
        texts = [name + length for name, length in zip(names, self._length_texts())]
        return newick_text(self.tree.children, len(texts) - 1, texts)

    def nexus(self) -> str:
        """Write the tree as NEXUS, with the columns of `table` as annotations for FigTree."""
        m = len(self.tree.taxa)
        annotations = [self._age_annotations(node) for node in range(len(self.tree.ages))]
        if self._sampled_lengths is not None:
            for annotation, (mean, median) in zip(annotations, self._sampled_lengths[:-1].tolist()):
                annotation |= (
                    {} if math.isnan(mean) else {"length_mean": mean, "length_median": median}
                )
        table = self.table()
        columns = [key for key in table if key not in ("clade", "size", *AGE_COLUMNS)]
        for i, row in enumerate(self._counts.rows.tolist()):
            values = {key: table[key][i] for key in columns}
            if self.kind == "posterior":
                values = {"posterior": self.concordance[row]} | values
            if self.support is not None:
                values["bootstrap"] = 100 * self.support[row]
            annotations[m + row] |= {
                key: x for key, x in values.items() if x is not None and x == x
            }
        if self.kind == "posterior" and self.dated:
            annotations[-1]["posterior"] = 1.0
        return annotated_nexus(
            self.tree, annotations, self._length_texts(), self.dated or self.rooting != "midpoint"
        )

    def _clades_where(self, chosen: Bools, order: Floats) -> list[frozenset[str]]:
        """List the chosen clades by rising `order`. The root's two clades count as one."""
        layout = Layout(self.tree)
        nodes = [node for node in layout.distinct_branches if chosen[node - layout.m]]
        nodes.sort(key=lambda node: order[node - layout.m])
        sides = (
            min(map(layout.taxa_below, {v, layout.root_partner(v) or v}), key=len) for v in nodes
        )
        return [frozenset(self.tree.taxa[taxon] for taxon in side) for side in sides]

    def _age_annotations(self, node: int) -> dict[str, Annotation]:
        median, low, high, hpd_low, hpd_high = self._ages[node].tolist()
        found: dict[str, Annotation] = {"height": self.tree.ages[node]} if self.dated else {}
        if not math.isnan(median):
            found["height_median"] = median
        if not math.isnan(low):
            found |= {"age_low": low, "age_high": high}
        if not math.isnan(hpd_low):
            found["height_95%_HPD"] = hpd_low, hpd_high
        return found

    def _length_texts(self) -> list[str]:
        """Return the colon and the length that follow each node in Newick, if it has them."""
        ages, texts = self.tree.ages, [""] * len(self.tree.ages)
        for parent, children in enumerate(self.tree.children):
            for child in children:
                if self.dated:
                    texts[child] = f":{ages[parent] - ages[child]:.15g}"
                elif self._lengths is not None and not np.isnan(self._lengths[child]):
                    texts[child] = f":{self._lengths[child]:.10g}"
        return texts


def _percent(proportion: float) -> str:
    return "" if math.isnan(proportion) else f"{round(100 * proportion, 2):g}"


def _fraction(proportion: float) -> str:
    return "" if math.isnan(proportion) else f"{round(proportion, 4):g}"
