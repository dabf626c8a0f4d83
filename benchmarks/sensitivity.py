"""Halve and double each tuning constant of the default methods, and see what that changes.

Bounds on the work done, rounding slack and the thresholds of warnings are not tuning.
"""

import importlib
import warnings
from collections.abc import Callable, Iterator
from unittest import mock

import numpy as np

import tropcli
from benchmarks import accuracy, pruning, species
from benchmarks.harness import print_table


def _consensus() -> str:
    return str(species.true_splits())


def _prune() -> str:
    shares = [pruning.on_planted(kind, [("buxus", 5)]) for kind in ("long05", "regraft", "clade3")]
    return "{:.1%} / {:.2%}".format(*np.mean(shares, axis=0))


def _outliers() -> str:
    shares = [accuracy.flagged_shares("mammals", kind, 5) for kind in ("long1", "regraft")]
    faulty, others = np.mean(shares, axis=0)
    return f"{faulty:.1%} / {others:.1%} / {accuracy.outlier_auc('1', 'auto'):.3f}"


def _group() -> str:
    """The share flagged of 70 genes from a second species tree, among 130 others."""
    shares = []
    for seed in 1, 3, 5, 7:
        few, many = (
            tropcli.simulate(n, leaves=12, ratio=200, rate_noise=0.1, seed=seed + k).gene_trees
            for k, n in enumerate([70, 130])
        )
        shares.append(tropcli.find_outliers(tropcli.vectorize(few + many)).flagged[:70].mean())
    return f"{np.mean(shares):.1%}"


def _classify() -> str:
    return f"{accuracy.classifier_auc('0.25', 'refined'):.4f}"


CONSTANTS: dict[Callable[[], str], dict[str, str]] = {
    _consensus: {"consensus.quartets": "_NO_SIGNAL _GUESS_WEIGHT"},
    _prune: {"prune.norms": "_RATE_QUANTILE _LEAST_DEVIATION _SHRINKAGE _WINSOR _LENGTH_WEIGHT"},
    _outliers: {
        "outliers.density": "_NEIGHBORS _LEAST_BANDWIDTH _SHAPE_WEIGHT _SHRINKAGE _WINSOR",
        "outliers.detection": "_STEP",
        "outliers.displacement": "_HEIGHT_WEIGHT _LEAST_HEIGHT _LEAST_DEVIATION _ALLOWANCE _WEIGHT",
    },
    _group: {"outliers.detection": "_LEAST_SPREADS_IN_STEP"},
    _classify: {
        "classify.logistic": "_SMOOTHING _SCALE_PRICE _FIRST_SCALE",
        "classify.fitting": "_ITERATIONS _WINSOR_LIMIT",
    },
}


def _scaled(value: float | tuple[float, ...], factor: float) -> object:
    if isinstance(value, tuple):
        return tuple(_scaled(each, factor) for each in value)
    return type(value)(value * factor) if value * factor % 1 == 0 else value * factor


def rows() -> Iterator[list[object]]:
    for measure, modules in CONSTANTS.items():
        usual = measure()
        for path, names in modules.items():
            module = importlib.import_module(f"tropcli.methods.{path}")
            for name in names.split():
                found = []
                for factor in 0.5, 2:
                    with mock.patch.object(module, name, _scaled(getattr(module, name), factor)):
                        found.append(measure())
                yield [f"{path}.{name}", found[0], usual, found[1]]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_table(["Constant", "Half", "As it is", "Double"], rows())
