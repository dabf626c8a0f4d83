"""How often `trop compare` errs, either way: ``python -m benchmarks.calibration``."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import tropcli
from benchmarks.harness import print_table
from tropcli.estimators.energy import EnergyTest
from tropcli.trees.compact import CompactTrees

Sets = Callable[[int], list[np.ndarray]]
SPECIES = "((((A:3,B:3):3,C:6):4,((D:{0},E:{0}):{1},F:8):2):4,((G:4,H:4):5,(I:6,J:6):3):5);"


def genes(n: int, seed: int, species: object, ratio: float | None = None) -> np.ndarray:
    trees = tropcli.simulate(n, species_tree=species, ratio=ratio, seed=seed).gene_trees
    return tropcli.vectorize(trees).values


def independent(seed: int) -> list[np.ndarray]:
    species = tropcli.simulate(1, leaves=10, ratio=2, seed=seed).species_tree
    return np.split(genes(400, seed, species), 2)


def sticky(keep: float, seed: int) -> list[np.ndarray]:
    """Chains that reject so many of their proposals."""
    rng = np.random.default_rng(seed)
    return [x[np.cumsum(rng.random(len(x)) > keep).clip(max=len(x) - 1)] for x in independent(seed)]


def drifting(memory: float, n: int, seed: int) -> list[np.ndarray]:
    """Chains whose log node heights are autoregressive, so that topologies change gradually too."""
    rng = np.random.default_rng(seed)
    logs = rng.normal(size=(2, n, 9))
    for step in range(1, n):
        logs[:, step] = memory * logs[:, step - 1] + np.sqrt(1 - memory**2) * logs[:, step]
    return [np.asarray(CompactTrees(np.tile(np.arange(10), (n, 1)), np.exp(x / 3))) for x in logs]


def drifting_apart(seed: int) -> list[np.ndarray]:
    """As `drifting`, with the second chain's trees half as tall again."""
    first, second = drifting(0.9, 200, seed)
    return [first, 1.5 * second]


def two_species_trees(seed: int) -> list[np.ndarray]:
    each = (tropcli.simulate(200, leaves=10, ratio=0.5, seed=2 * seed + k) for k in (0, 1))
    return [tropcli.vectorize(simulation.gene_trees).values for simulation in each]


def one_age_moved(seed: int) -> list[np.ndarray]:
    trees = (tropcli.vectorize(SPECIES.format(age, 8 - age)) for age in (4, 5))
    return [genes(200, 2 * seed + k, tree) for k, tree in enumerate(trees)]


def share_differing(sets: Sets, trials: int) -> float:
    """Return how often the permutation test alone has p <= 0.05."""

    def differ(seed: int) -> bool:
        first, second = sets(seed)
        distances = tropcli.distances(np.vstack([first, second]))
        return EnergyTest(seed=0)(distances, len(first)).p_value <= 0.05

    return float(np.mean([differ(seed) for seed in range(trials)]))


def gene_verdicts(n: int, species_trees: int, trials: int) -> list[int]:
    """Count `agree`, `undecided` and `differ` for two sets of `n` independent genes."""

    def verdict(seed: int) -> str:
        sets = []
        for k in (0, 1):
            species = tropcli.simulate(1, leaves=10, ratio=2, seed=2 * seed + k % species_trees)
            trees = tropcli.simulate(n, species_tree=species.species_tree, seed=1000 + 2 * seed + k)
            sets.append(tropcli.vectorize(trees.gene_trees, kind="genes"))
        return tropcli.compare(*sets).verdict

    verdicts = [verdict(seed) for seed in range(trials)]
    return [verdicts.count(kind) for kind in ("agree", "undecided", "differ")]


if __name__ == "__main__":
    cases = {
        "One distribution, independent": (independent, 200),
        "One distribution, 90% of proposals rejected": (partial(sticky, 0.9), 200),
        **{
            f"One distribution, autocorrelation {memory}, {n} trees": (
                partial(drifting, memory, n),
                400,
            )
            for memory, n in [(0.5, 200), (0.9, 200), (0.95, 500), (0.99, 500)]
        },
        "Two species trees, R = 0.5": (two_species_trees, 50),
        "Autocorrelation 0.9, one chain 1.5 times as tall": (drifting_apart, 50),
        "One node a quarter older": (one_age_moved, 50),
    }
    rows = ([name, n, f"{share_differing(sets, n):.1%}"] for name, (sets, n) in cases.items())
    print_table(["Sets", "Trials", "Said to differ"], rows)
    warnings.simplefilter("ignore", tropcli.TropWarning)
    print_table(
        ["Species trees", "Genes in each set", "`agree`", "`undecided`", "`differ`"],
        ([k, n, *gene_verdicts(n, k, 40)] for k, n in [(1, 30), (1, 100), (1, 300), (2, 30)]),
    )
