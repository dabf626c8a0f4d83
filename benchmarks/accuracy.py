"""The figures of docs/validation.md and docs/paper.md: ``python -m benchmarks.accuracy``.

It needs the public data. The tests hold the same figures to their thresholds.
"""

import csv
import itertools
import math
import random
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import tropcli
from benchmarks import faults, topology
from benchmarks.harness import PUBLIC, print_table
from benchmarks.planted import KINDS, planted
from tropcli.stats.roc import auc

RATIOS = "0.25", "0.5", "1", "2", "5", "10"
GENES, TML = PUBLIC / "genes", PUBLIC / "tml"


def center_of(genes: object, **options: object) -> object:
    return topology.parse(tropcli.fermat_weber(tropcli.vectorize(genes, **options)).newick())[0]


def mammal_splits(**options: object) -> tuple[int, int]:
    """How many of the centre's splits agree, and disagree, with the genes' greedy consensus."""
    path = GENES / "mammals.nwk.gz"
    ours = topology.splits(center_of(path, **options))
    theirs = topology.greedy_consensus(topology.read(path))
    return len(ours & theirs), len(ours - theirs)


def plant_quartets(share: float = 1, seed: int = 0) -> float:
    """The share of all the genes' quartets in the centre of this share of the genes."""
    genes = topology.read(GENES / "plants_1kp.nwk.gz")
    chosen = random.Random(seed).sample(list(genes), round(share * len(genes)))
    return topology.quartet_share(center_of(chosen), genes)


def both_species(ratio: str) -> list[tropcli.Vectors]:
    return [tropcli.vectorize(TML / f"sim_R{ratio}_species{s}.csv.gz") for s in (1, 2)]


def outlier_auc(ratio: str, bandwidth: str) -> float:
    """Species 1 is scored leave-one-out, and species 2 against it."""
    first, second = both_species(ratio)
    scores = [
        tropcli.find_outliers(d, reference=first, bandwidth=bandwidth).scores
        for d in (first, second)
    ]
    return auc(np.concatenate(scores), np.arange(2000) >= 1000)


def detection(genes: object, guilty: dict[int, set[str]]) -> tuple[float, float, int, int]:
    """The AUC, the share rightly blamed, and the faulty and the other genes that are flagged."""
    found = tropcli.find_outliers(tropcli.vectorize(genes))
    faulty = np.isin(np.arange(len(found.ids)), list(guilty))
    right = float(np.mean([found.blamed[i] in names for i, names in guilty.items()]))
    return (
        auc(found.scores, faulty),
        right,
        int(found.flagged[faulty].sum()),
        int(found.flagged[~faulty].sum()),
    )


def given_faults() -> tuple[float, float, int, int]:
    with (GENES / "mammals_planted.csv").open() as file:
        guilty = {int(row["id"]) - 1: set(row["taxa"].split()) for row in csv.DictReader(file)}
    return detection(GENES / "mammals_planted.nwk.gz", guilty)


def own_faults(genes: object, seed: int = 7) -> tuple[float, float, int, int]:
    spoilt = faults.plant(genes, 0.05, seed)
    return detection(genes, {i: names for i, (_, names) in spoilt.items()})


def flagged_shares(name: str, kind: str, seed: int, again: bool = False) -> tuple[float, float]:
    """The shares of the faulty genes, and of the others, that are flagged.

    With `again`, that is by a second run, against the genes that the first one kept.
    """
    text, guilty = planted(name, kind, seed)
    genes = tropcli.vectorize(text)
    flagged = tropcli.find_outliers(genes).flagged
    if again:
        flagged = tropcli.find_outliers(genes, reference=genes[~flagged]).flagged
    faulty = np.isin(np.arange(len(flagged)), list(guilty))
    return float(flagged[faulty].mean()), float(flagged[~faulty].mean())


def apicomplexa() -> tuple[int, int]:
    """How many of the 12 published outliers are flagged, and how many genes in all."""
    found = tropcli.find_outliers(tropcli.vectorize(GENES / "apicomplexa.nwk.gz"))
    published = np.isin(found.ids, (GENES / "apicomplexa_outliers.txt").read_text().split())
    return int(found.flagged[published].sum()), int(found.flagged.sum())


def clean_share(leaves: int, ratio: float, noise: float) -> float:
    """The share of 400 simulated genes with no fault that is flagged."""
    genes = tropcli.simulate(400, leaves=leaves, ratio=ratio, rate_noise=noise, seed=11).gene_trees
    return float(tropcli.find_outliers(tropcli.vectorize("".join(genes))).flagged.mean())


def classifier_auc(ratio: str, method: str) -> float:
    """On the paper's 400 test trees, after training on the other 1,600."""
    data = tropcli.vectorize([TML / f"sim_R{ratio}_species{s}.csv.gz" for s in (1, 2)])
    ids, labels = np.array(data.ids), np.arange(2000) // 1000
    test = np.isin(ids, (TML / "test_ids.txt").read_text().split())
    seen, unseen = (tropcli.vectorize(data.values[rows], taxa=data.taxa) for rows in (~test, test))
    model = tropcli.train_classifier(seen, labels[~test], method=method, folds=2).model
    return model.predict(unseen).auc(labels[test])


def pca_residual(name: str, method: str = "descent") -> float:
    return float(
        tropcli.pca(tropcli.vectorize(TML / f"{name}.csv.gz"), method=method).residuals.sum()
    )


def clustered_points() -> tuple[int, int]:
    """The k that is chosen, and how many of the 150 points are with their own fifty."""
    found = tropcli.cluster(tropcli.vectorize(TML / "points.csv"))
    return found.k, sum(int(np.bincount(fifty).max()) for fifty in found.labels.reshape(3, 50))


def coverage(vertices: np.ndarray, seeds: int, method: str = "levels") -> float:
    """How often the estimate lies within 1.96 standard errors of the exact volume."""
    exact = tropcli.volume(vertices, method="exact").volume
    runs = (tropcli.volume(vertices, method=method, n=2000, seed=seed) for seed in range(seeds))
    return float(np.mean([abs(run.volume - exact) <= 1.96 * run.std_error for run in runs]))


def _centers() -> Iterator[tuple[str, str]]:
    choices = [{}, {"scale": "log"}, {"outgroup": "Chicken"}, {"ultrametric": "extend"}]
    for options in [*choices, {"ultrametric": "none", "scale": "max"}]:
        yield f"mammals {options}", "{} / {}".format(*mammal_splits(**options))
    yield "plants' quartets", f"{plant_quartets():.1%}"
    yield (
        "the same, from 80% of the genes",
        ", ".join(f"{plant_quartets(0.8, seed):.1%}" for seed in range(5)),
    )
    for name in "points.csv", "lungfish.csv.gz":
        yield name, f"{tropcli.fermat_weber(tropcli.vectorize(TML / name)).objective:.9f}"


def _faults() -> Iterator[list[object]]:
    simulated = tropcli.simulate(500, leaves=25, ratio=10, rate_noise=0.3, seed=7).gene_trees
    sets = {
        name: topology.read(GENES / f"{name}.nwk.gz")
        for name in ("mammals", "plants_1kp", "lungfish", "coalescent")
    }
    sets["simulated, 25 taxa"] = topology.parse("".join(simulated))
    results = {"mammals_planted": given_faults()} | {
        name: own_faults(genes) for name, genes in sets.items()
    }
    for name, (area, right, found, others) in results.items():
        yield [name, f"{area:.3f}", f"{right:.0%}", found, others]


def _flags() -> Iterator[list[object]]:
    once = itertools.product(["mammals", "plants_1kp"], [1, 2], [False])
    for name, seed, again in [*once, ("buxus", 3, False), ("buxus", 3, True)]:
        shares = np.array([flagged_shares(name, kind, seed, again) for kind in KINDS])
        found, others = shares.mean(axis=0)
        label = f"{name}, {seed}, again" if again else f"{name}, {seed}"
        yield [label, *(f"{x:.0%}" for x in [*shares[:, 0], found]), f"{others:.1%}"]


def _clean() -> Iterator[list[object]]:
    for leaves in 4, 8, 15, 30, 60:
        settings = itertools.product([0.5, 2, 5, 20, 100], [0, 0.2, 0.4])
        shares = [clean_share(leaves, ratio, noise) for ratio, noise in settings]
        yield [leaves, f"{np.mean(shares):.1%}", f"{max(shares):.1%}"]


def _rest() -> Iterator[tuple[str, object]]:
    for name in "sim_R5_species1", "sim_R1_species1", "lungfish":
        yield (
            f"PCA of {name}: descent, mcmc",
            f"{pca_residual(name):.1f}, {pca_residual(name, 'mcmc'):.1f}",
        )
    yield "apicomplexa: published outliers flagged, all flagged", apicomplexa()
    yield "points.csv: k, points right", clustered_points()
    thin = tropcli.volume(np.triu(np.ones((13, 13)), 1))
    thin = replace(
        thin, volume=thin.volume * math.factorial(12), std_error=thin.std_error * math.factorial(12)
    )
    yield "13 coordinates: volume x 12!", f"{thin.volume:.3f} +- {thin.std_error:.3f}"
    for shape in (6, 3), (8, 5):
        vertices = np.random.default_rng(0).normal(size=shape)
        yield f"coverage, {shape} random vertices, 200 seeds", f"{coverage(vertices, 200):.1%}"


def main() -> None:
    if not PUBLIC.exists():
        sys.exit("The public data are absent: see docs/validation.md.")
    warnings.simplefilter("ignore", tropcli.TropWarning)
    print_table(["Centre", "Result"], _centers())
    for measure, kinds in (
        (outlier_auc, ["nn", "auto"]),
        (classifier_auc, ["paper", "svm", "refined"]),
    ):
        rows = ([kind, *(f"{measure(ratio, kind):.4f}" for ratio in RATIOS)] for kind in kinds)
        print_table([measure.__name__, *RATIOS], rows)
    print_table(["Faults in", "AUC", "Right taxon", "Faulty flagged", "Others flagged"], _faults())
    print_table(["Set, seed", *KINDS, "All faulty", "Others"], _flags())
    print_table(["Taxa, no faults", "Mean flagged", "Most flagged"], _clean())
    print_table(["Other", "Result"], _rest())


if __name__ == "__main__":
    main()
