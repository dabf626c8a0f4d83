"""What sampling pairs of taxa and guide trees costs: ``python -m benchmarks.sampling``."""

import warnings
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np

import tropcli
from benchmarks import faults, topology
from benchmarks.harness import print_table
from benchmarks.large import gene_trees
from tropcli.methods.classify import classifier
from tropcli.methods.outliers import detection
from tropcli.prepare import impute
from tropcli.stats.roc import auc


def cost_of_sampling() -> Iterator[list[object]]:
    """Each method with everything, and with the least sample that it ever takes."""
    genes = topology.parse("".join(gene_trees(400, 150, 0.1, 0, 20)))
    faulty = np.isin(np.arange(400), list(faults.plant(genes, 0.1, 0)))
    data = tropcli.vectorize(genes)
    species = tropcli.simulate(1, leaves=60, ratio=2).species_tree
    classes = [
        tropcli.simulate(150, species_tree=species, ratio=r, seed=s) for s, r in enumerate([2, 2.2])
    ]
    both = tropcli.vectorize(classes[0].gene_trees + classes[1].gene_trees)
    lines = list(gene_trees(300, 60, 0, 11, 0.7))
    swapped = "".join(lines[150:]).replace("t07", "X").replace("t41", "t07").replace("X", "t41")
    moved = tropcli.vectorize("".join(lines[:150]) + swapped)

    def classifier_auc(data: tropcli.Vectors) -> float:
        runs = (tropcli.train_classifier(data, np.arange(300) // 150, seed=s) for s in range(5))
        return np.mean([training.summary()["auc"] for training in runs])

    measures = {
        "`outliers`: AUC": (detection, lambda: auc(tropcli.find_outliers(data).scores, faulty)),
        "`classify`, depths of 2 and 2.2: AUC": (classifier, lambda: classifier_auc(both)),
        "`classify`, two taxa swapped: AUC": (classifier, lambda: classifier_auc(moved)),
        "Guide: mean distance to the centre": (
            impute,
            lambda: tropcli.fermat_weber(tropcli.vectorize(genes)).distances.mean(),
        ),
    }
    for name, (module, measure) in measures.items():
        whole = measure()
        with patch.object(module, "_MOST_ELEMENTS", 0):
            yield [name, f"{whole:.3f}", f"{measure():.3f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", tropcli.TropWarning)
    print_table(["Measure", "All", "Sampled"], cost_of_sampling())
