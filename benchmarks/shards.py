"""The work of one shard, and the cost of a sampled reference: ``python -m benchmarks.shards``."""

import resource
import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

import tropcli
from benchmarks import faults, topology
from benchmarks.harness import genes, print_table, trop
from benchmarks.large import gene_trees
from tropcli.methods.outliers import detection
from tropcli.stats.roc import auc


def cpu_seconds(*arguments: object) -> float:
    """Return the processor time of one run of `trop`."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    trop(*arguments)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def one_shard(trees: Path) -> Iterator[list[object]]:
    """Time `outliers` on the first shard, with the workflows' reference and with the whole set."""
    lines = trees.read_text().splitlines(keepends=True)
    with TemporaryDirectory() as name:
        folder, size = Path(name), detection._REFERENCE_TREES
        trop("split", trees, "--parts", 1, "--sample", size, "--prefix", folder / "reference")
        shard = folder / "shard.nwk"
        for shards in 4, 16, 64:
            shard.write_text("".join(lines[: len(lines) // shards]))
            costs, results = [], set()
            for reference in folder / "reference1.shard", trees:
                options = "--reference", reference, "--threads", 1, "-o", folder / "scores.csv"
                costs.append(f"{cpu_seconds('outliers', shard, *options):.1f} s")
                results.add((folder / "scores.csv").read_text())
            yield [shards, *costs, "yes" if len(results) == 1 else "no"]


def sampled_reference(n: int = 10_000, taxa: int = 20, odd: int = 200) -> Iterator[list[object]]:
    """Give the AUC for planted faults, and for genes of another species tree, by reference size."""
    for seed, (ratio, missing) in enumerate([(0.5, 0), (2, 0.1), (10, 0)]):
        lines = list(gene_trees(n, taxa, missing, seed, ratio))
        rows = np.random.default_rng(seed).choice(n, odd, replace=False)
        spoilt = topology.parse("".join(lines[row] for row in rows))
        faults.plant(spoilt, 1, seed)
        kinds = {
            "Planted faults": [tree.as_string("newick", suppress_rooting=True) for tree in spoilt],
            "Another species tree": list(gene_trees(odd, taxa, missing, seed + 10, ratio)),
        }
        for kind, trees in kinds.items():
            for row, tree in zip(rows, trees):
                lines[row] = tree
            data, truth = tropcli.vectorize("".join(lines)), np.isin(np.arange(n), rows)
            with patch.object(detection, "_REFERENCE_TREES", n):
                whole = tropcli.find_outliers(data)
            both = whole, tropcli.find_outliers(data)
            areas = (f"{auc(found.scores, truth):.3f}" for found in both)
            yield [kind, ratio, *areas, *(found.flagged.sum() for found in both)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", tropcli.TropWarning)
    print_table(["Shards", "Sample", "Whole input", "Same result"], one_shard(genes(32_000, 50)))
    print_table(
        ["Outliers", "Depth", "AUC, all", "AUC, sample", "Flagged, all", "Flagged, sample"],
        sampled_reference(),
    )
