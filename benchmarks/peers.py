"""The same jobs done with other libraries: ``python -m benchmarks.peers JOB ARGUMENTS``.

A job that times only part of its work prints the seconds that it stands for.
"""

import csv
import sys
import time
from collections.abc import Callable
from itertools import combinations, islice

import numpy as np


def dendropy_vectors(path: str, n: str, out: str) -> None:
    """Print the time for the first `n` trees, without the start-up."""
    import dendropy

    started = time.perf_counter()
    taxa = dendropy.TaxonNamespace()
    with open(out, "w", newline="") as file:
        for tree in islice(dendropy.Tree.yield_from_files([path], "newick", taxa), int(n)):
            distance = tree.phylogenetic_distance_matrix().patristic_distance
            csv.writer(file).writerow(distance(a, b) for a, b in combinations(sorted(taxa), 2))
    print(time.perf_counter() - started)


def highs(path: str) -> None:
    """Print the optimum of: min sum(a - b), with b_i <= x_ij - y_j <= a_i."""
    from scipy import sparse
    from scipy.optimize import linprog

    x = np.loadtxt(path, delimiter=",", skiprows=1, converters={0: len})[:, 1:]
    n, e = x.shape
    point = sparse.kron(sparse.eye(n), np.ones((e, 1)))
    coordinate = sparse.kron(np.ones((n, 1)), sparse.eye(e))
    constraints = sparse.bmat([[-point, None, -coordinate], [None, point, coordinate]])
    costs = np.repeat([1, -1, 0], [n, n, e])
    print(
        linprog(
            costs, constraints, np.concatenate([-x.ravel(), x.ravel()]), bounds=(None, None)
        ).fun
    )


def objective(path: str) -> None:
    """Print the time of one sum of distances."""
    x = np.load(path)["values"]
    print(_best_time(lambda: np.ptp(x - x[0], axis=1).sum()))


def all_pairs(path: str) -> None:
    """Print the time for each pair once, by a loop over rows, from every hundredth row."""
    x = np.load(path)["values"]
    print(
        100 * _best_time(lambda: [np.ptp(x[:i] - x[i], axis=1) for i in range(50, len(x), 100)], 1)
    )


def kernel(path: str) -> None:
    """Print the times of NumPy, of one thread and of two, for 2,000 x 2,000 distances."""
    import tropcli
    from tropcli.geometry.metric import distance_matrix

    x = np.load(path)["values"][:2000]
    print(10 * _best_time(lambda: [np.ptp(x - row, axis=1) for row in x[::10]]))
    for threads in 1, 2:
        tropcli.set_threads(threads)
        print(_best_time(lambda: distance_matrix(x, x), 5))


def _best_time(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
