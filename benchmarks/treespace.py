"""Errors, coverage and cost of tree volumes: ``python -m benchmarks.treespace [--cost]``."""

import sys
import warnings
from collections.abc import Iterator

import numpy as np

import tropcli
from benchmarks.harness import PUBLIC, print_table, trop
from tropcli.api.arguments import as_study
from tropcli.methods.sampling.treespace.region import Cloud, TooFewTrees
from tropcli.trees.compact import CompactTrees
from tropcli.trees.vectors import leaf_names

SEEDS = 20
GENES = ["lungfish", "mammals", "apicomplexa", "buxus", "plants_1kp"]
IN_ORDER = {
    "Dengue posterior": ("chains/dengue.nwk.gz", 0.1),
    "Python posterior": ("genes/pythons_beast.trees.gz", 0.1),
    "Heliconius windows": ("genes/heliconius.nwk.gz", 0),
    "Simulated linked windows": ("cases/evidence/linked_windows.nwk.gz", 0),
}


def distances_to_hull(points: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """The textbook projection, on whole vectors."""
    projection = np.full(points.shape, -np.inf)
    for vertex in vertices:
        projection = np.maximum(projection, vertex + (points - vertex).min(axis=1, keepdims=True))
    return np.ptp(points - projection, axis=1)


def cloud_of(trees: tropcli.Vectors) -> Cloud:
    return Cloud.of(trees, as_study(trees).design)


def covered(given: tropcli.Vectors, new: tropcli.Vectors, coverage: float) -> float:
    """Return the proportion of the new trees that fall in the region of the given ones."""
    cloud = cloud_of(given)
    margin = cloud.region(coverage).margin * cloud.unit
    return float(np.mean(distances_to_hull(new.values, given.values) <= margin + 2 * cloud.unit))


def slow_chain(n: int, memory: float, seed: int) -> tropcli.Vectors:
    """A stationary chain of trees on ten taxa, whose log node heights are autoregressive."""
    logs = np.random.default_rng(seed).normal(size=(n, 9))
    for step in range(1, n):
        logs[step] = memory * logs[step - 1] + np.sqrt(1 - memory**2) * logs[step]
    trees = CompactTrees(np.tile(np.arange(10), (n, 1)), np.exp(logs / 3))
    return tropcli.Vectors(np.asarray(trees), tuple(map(str, range(n))), leaf_names(10))


def errors_over_seeds() -> Iterator[list[object]]:
    for name in "genes/lungfish", "chains/dengue", "genes/mammals":
        data = tropcli.vectorize(PUBLIC / f"{name}.nwk.gz", burnin=0.2 * name.startswith("chains"))
        results = [tropcli.volume(data, seed=seed).summary() for seed in range(SEEDS)]
        for part, prefix in ("hull", ""), ("region", "region_"):
            logs, errors = (
                np.array([result[prefix + key] for result in results])
                for key in ("log_volume", "log_std_error")
            )
            stated, dimension = np.sqrt(np.mean(errors**2)), results[0]["dimension"]
            figures = f"{logs.std(ddof=1):.3f}", f"{stated:.3f}", f"{errors.max() / dimension:.4f}"
            yield [f"{name.split('/')[1].title()}, {part}", f"{logs.mean():.2f}", *figures]


def sampling_errors() -> Iterator[list[object]]:
    """Compare the stated sampling error with the spread over independent sets."""
    species = tropcli.simulate(1, leaves=10, ratio=2).species_tree

    def genes(n: int, seed: int) -> tropcli.Vectors:
        return tropcli.vectorize(tropcli.simulate(n, species_tree=species, seed=seed).gene_trees)

    makers = {
        "50 genes": lambda seed: genes(50, seed),
        "400 genes": lambda seed: genes(400, seed),
        "1,000 states, autocorrelation 0.9": lambda seed: slow_chain(1000, 0.9, seed),
    }
    for name, make in makers.items():
        results = [tropcli.volume(make(seed), n=4000) for seed in range(2 * SEEDS)]
        spread = np.std([result.region_log_volume for result in results], ddof=1)
        stated = np.sqrt(np.mean([result.region_log_sampling_error**2 for result in results]))
        yield [name, f"{spread:.2f}", f"{stated:.2f}"]


def splits() -> Iterator[tuple[str, list[tuple[tropcli.Vectors, tropcli.Vectors]]]]:
    """Yield pairs of given and new trees: random fifths, consecutive fifths or separate chains."""
    for name in GENES:
        data = tropcli.vectorize(PUBLIC / f"genes/{name}.nwk.gz")
        fold = np.random.default_rng(0).permutation(len(data)) % 5
        yield name.capitalize(), [(data[fold != k], data[fold == k]) for k in range(5)]
    for name, (path, burnin) in IN_ORDER.items():
        data = tropcli.vectorize(PUBLIC / path, burnin=burnin)
        fold = np.arange(len(data)) * 5 // len(data)
        yield name, [(data[fold != k], data[fold == k]) for k in range(5)]
    for memory in 0.9, 0.95:
        pairs = [(slow_chain(1000, memory, s), slow_chain(1000, 0, 100 + s)) for s in range(40)]
        yield f"Simulated chains, autocorrelation {memory}", pairs


def coverages() -> Iterator[list[object]]:
    for name, pairs in splits():
        cells = []
        for coverage in 0.8, 0.95:
            found = []
            for given, new in pairs:
                try:
                    found.append(covered(given, new, coverage))
                except TooFewTrees:
                    continue
            refused = f" ({len(pairs) - len(found)} of {len(pairs)} refused)"
            cells.append(f"{np.mean(found):.1%}" + refused * (len(found) < len(pairs)))
        yield [name, *cells]


def costs() -> Iterator[list[object]]:
    for name in "lungfish", "mammals", "plants_1kp":
        path = PUBLIC / f"genes/{name}.nwk.gz"
        volume = trop("volume", path)
        draws = [trop("sample", path, *options) for options in ((), ("--coverage", 0.95))]
        cells = (f"{cost} ({cost.seconds / volume.seconds:.2f})" for cost in draws)
        yield [name.capitalize(), volume, *cells]


if __name__ == "__main__":
    warnings.simplefilter("ignore", tropcli.TropWarning)
    if "--cost" in sys.argv:
        print_table(["Genes", "`volume`", "1,000 draws: hull", "1,000 draws: region"], costs())
    else:
        print_table(["Trees", "Coverage 0.8", "Coverage 0.95"], coverages())
        print_table(["Set", "Spread", "Stated sampling error"], sampling_errors())
        headings = ["Set", "Log volume", "Spread", "Stated error", "Largest, per dimension"]
        print_table(headings, errors_over_seeds())
