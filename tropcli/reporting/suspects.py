"""The suspect genes and tips of a report, and the trees that it can draw for them."""

from typing import Any, NamedTuple

import numpy as np

from tropcli.reporting.analysis import Analysis
from tropcli.reporting.tables import Table, names

# The page lists at most this many genes and tips, and draws trees with about this many nodes in
# all. More would make it slow to open, and too large to send.
_MOST_GENES, _MOST_TIPS, _MOST_NODES = 300, 1000, 100_000


class Suspects(NamedTuple):
    """The two tables, with the highest scores first, and the trees that their rows can show."""

    genes: Table
    tips: Table
    drawings: dict[str, Any]


def suspects(found: Analysis) -> Suspects:
    """Gather the genes that are outliers or have a suspect tip, and those tips."""
    data, m, outliers = found.study.vectors, len(found.study.taxa), found.outliers
    removed = found.pruning.removed if found.pruning else {}
    scores = outliers.scores if outliers else np.zeros(len(data))
    flagged = outliers.flagged if outliers else np.zeros(len(data), bool)
    order = np.argsort(-scores, kind="stable").tolist()
    rows = [i for i in order if flagged[i] or data.ids[i] in removed]
    shown = rows[: min(_MOST_GENES, _MOST_NODES // (2 * m))]
    ids = [data.ids[i] for i in shown]
    blamed = [(outliers and flagged[i] and outliers.blamed[i]) or "" for i in shown]
    genes = Table(
        {
            "Gene": ids,
            "Outlier score": [f"{scores[i]:.2f}" if outliers else "" for i in shown],
            "Outlier": ["yes" if flagged[i] else "" for i in shown],
            "Taxon that raised the score": blamed,
            "Suspect tips": [names(removed.get(name, ())) for name in ids],
        },
        total=len(rows),
        attributes=[{"data-tree": i} for i in range(len(ids))],
    )

    table = found.pruning.table() if found.pruning else {}
    every_tip = [dict(zip(table, row)) for row in zip(*table.values())]
    listed = sorted(every_tip, key=lambda tip: -tip["score"])[:_MOST_TIPS]
    position = {name: i for i, name in enumerate(ids)}
    tips = Table(
        {
            "Gene": [tip["id"] for tip in listed],
            "Taxon": [tip["taxon"] for tip in listed],
            "Score": [f"{tip['score']:.2f}" for tip in listed],
            "Reason": [tip["reason"] for tip in listed],
        },
        total=len(every_tip),
        attributes=[{"data-tree": position.get(tip["id"])} for tip in listed],
    )

    marks = {name: {taxon: "raised the score"} if taxon else {} for name, taxon in zip(ids, blamed)}
    for tip in every_tip:
        marks.get(tip["id"], {})[tip["taxon"]] = tip["reason"]
    return Suspects(genes, tips, {"taxa": data.taxa, "trees": _drawings(found, shown, marks)})


def _drawings(
    found: Analysis, rows: list[int], marks: dict[str, dict[str, str]]
) -> list[dict[str, Any]]:
    """Return each tree as lists over its nodes. `marks` has notes on taxa, by the tree's id."""
    if not rows:
        return []
    trees = found.genes.take(np.array(rows)).trees(root=True)
    number = {name: i for i, name in enumerate(found.study.taxa)}
    return [
        {
            "id": gene,
            "parents": tree.parents.tolist(),
            "lengths": [float(f"{length:.3g}") for length in tree.lengths],
            "tips": tree.tips.tolist(),
            "marks": {number[name]: why for name, why in marks[gene].items()},
        }
        for gene, tree in zip(marks, (trees.take(slice(i, i + 1)) for i in range(len(trees))))
    ]
