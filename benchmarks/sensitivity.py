"""Halve and double each tuning constant of the default methods, and see what that changes.

The constants are the fields of every `SETTINGS` in a method's package. Name some methods to run
only those: ``python -m benchmarks.sensitivity outliers prune``.
"""

import importlib
import pkgutil
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields, replace
from functools import cache
from types import ModuleType
from unittest import mock

import numpy as np

import tropcli
from benchmarks import accuracy, pruning, species
from benchmarks.harness import print_table
from benchmarks.planted import Faults, planted


def _consensus() -> str:
    return str(species.true_splits())


def _prune() -> str:
    shares = [pruning.on_planted(kind, [("buxus", 5)]) for kind in ("long05", "regraft", "clade3")]
    return "{:.1%} / {:.2%}".format(*np.mean(shares, axis=0))


def _outliers() -> str:
    results = [accuracy.detection(*_faulty_mammals(kind)) for kind in ("long1", "regraft")]
    _, right, faulty, others = np.mean(results, axis=0)
    genes, guilty = _faulty_mammals("long1")
    shares = faulty / len(guilty), others / (len(genes) - len(guilty)), right
    return "{:.1%} / {:.1%} / {:.1%} / {:.3f}".format(*shares, accuracy.outlier_auc("1", "auto"))


@cache
def _faulty_mammals(kind: str) -> tuple[tropcli.Vectors, Faults]:
    text, guilty = planted("mammals", kind, 5)
    return tropcli.vectorize(text), guilty


def _classify() -> str:
    return f"{accuracy.classifier_auc('0.25', 'refined'):.4f}"


def _kernel_flags() -> str:
    flagged = tropcli.find_outliers(_faulty_mammals("long1")[0], bandwidth="nn").flagged
    return f"{flagged.sum()} genes flagged with --bandwidth nn"


def _suspects() -> str:
    report = tropcli.find_outliers(_faulty_mammals("long05")[0]).taxon_report()
    return f"{report['suspect'].sum()} suspect tips"


# The measure of each method, and of the constants that it does not involve.
MEASURES = {"species": _consensus, "prune": _prune, "outliers": _outliers, "classify": _classify}
OWN_MEASURES = {
    "outliers.detection.quartile_step": _kernel_flags,
    "outliers.detection.suspect": _suspects,
}
# The constants that are not in a `SETTINGS`.
LOOSE = [
    "classify.logistic._SMOOTHING",
    "classify.logistic._SCALE_PENALTY",
    "classify.fitting._ITERATIONS",
    "classify.fitting._WINSOR_LIMIT",
]


def layer_of(path: str) -> str:
    return "methods" if path.startswith(("prune", "outliers", "classify")) else "estimators"


def _modules(method: str) -> list[ModuleType]:
    package = importlib.import_module(f"tropcli.{layer_of(method)}.{method}")
    found = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    return [importlib.import_module(each.name) for each in found]


def constants(method: str) -> list[str]:
    """Return the method's tuning constants, each as ``method.module.name``."""
    names = [name for name in LOOSE if name.startswith(f"{method}.")]
    for module in _modules(method):
        settings = getattr(module, "SETTINGS", None)
        if type(settings).__module__ == module.__name__:
            path = module.__name__.split(".", 2)[2]
            names += [f"{path}.{field.name}" for field in fields(settings)]
    return names


def _guessed_branches() -> str:
    return f"{species.real_set('cucurbitales')[0].found} splits of the cucurbitales"


def _second_group() -> str:
    few, many = (
        tropcli.simulate(n, leaves=30, ratio=200, rate_noise=0.1, seed=seed).gene_trees
        for n, seed in [(70, 1), (130, 2)]
    )
    flagged = tropcli.find_outliers(tropcli.vectorize(few + many)).flagged
    return f"{flagged[:70].sum()} of a group of 70 flagged"


def _with_wild_points() -> tuple[np.ndarray, np.ndarray]:
    """Two classes that differ in their first coordinate. The first two points are wild."""
    points, classes = np.random.default_rng(0).normal(size=(400, 6)), np.arange(400) % 2
    points[:, 0] += 2 * classes
    points[:2, 1:] *= 1e8
    return points, classes


def _wild_reference() -> str:
    points, _ = _with_wild_points()
    points[2:12, 1] += np.linspace(20, 200, 10)
    return f"{tropcli.find_outliers(points).flagged[2:12].sum()} of 10 faults flagged"


def _wild_training() -> str:
    points, classes = _with_wild_points()
    model = tropcli.train_classifier(points[:200], classes[:200], folds=2).model
    return f"AUC {model.predict(points[200:]).auc(classes[200:]):.3f}"


# Constants that only mark off a rare case: such a case, and the value that switches each off.
GUARDS: list[tuple[str, Callable[[], str], float]] = [
    ("species.weights.no_signal", _guessed_branches, 0),
    ("outliers.detection.group_step", _second_group, 0),
    ("outliers.density.winsor_limit", _wild_reference, 1e99),
    ("classify.fitting._WINSOR_LIMIT", _wild_training, 1e99),
]


def scaled(constant: str, factor: float) -> object:
    """Return the constant times `factor`. An upper quantile's tail is divided by it instead."""
    module, name = _locate(constant)
    value = getattr(module if name.isupper() else module.SETTINGS, name)
    if isinstance(value, tuple):
        return tuple(each * factor for each in value)
    if "quantile" in name:
        return value * factor if value < 0.5 else 1 - (1 - value) / factor
    return (
        int(value * factor)
        if isinstance(value, int) and _is_count(module, name)
        else value * factor
    )


def _is_count(module: ModuleType, name: str) -> bool:
    return name.isupper() or type(module.SETTINGS).__annotations__[name] in (int, "int")


def _locate(constant: str) -> tuple[ModuleType, str]:
    path, name = constant.rsplit(".", 1)
    path = path.removeprefix("classify.")  # its fitting is shared with `compare`
    return importlib.import_module(f"tropcli.{layer_of(path)}.{path}"), name


@contextmanager
def changed(constant: str, value: object) -> Iterator[None]:
    """Give the constant another value, also in the modules that have imported its `SETTINGS`."""
    module, name = _locate(constant)
    with ExitStack() as stack:
        if name.isupper():
            stack.enter_context(mock.patch.object(module, name, value))
        else:
            old, new = module.SETTINGS, replace(module.SETTINGS, **{name: value})
            for user in [each for path, each in sys.modules.items() if path.startswith("tropcli.")]:
                if vars(user).get("SETTINGS") is old:
                    stack.enter_context(mock.patch.object(user, "SETTINGS", new))
        yield


def rows(methods: list[str]) -> Iterator[list[object]]:
    usual = cache(lambda measure: measure())
    for method in methods:
        for constant in constants(method):
            measure, found = OWN_MEASURES.get(constant, MEASURES[method]), []
            for factor in 0.5, 2:
                with changed(constant, scaled(constant, factor)):
                    found.append(measure())
            yield [constant, found[0], usual(measure), found[1]]


def guard_rows(methods: list[str]) -> Iterator[list[object]]:
    for constant, measure, off in GUARDS:
        if constant.split(".")[0] in methods:
            with changed(constant, off):
                without = measure()
            yield [constant, measure(), without]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    chosen = sys.argv[1:] or list(MEASURES)
    print_table(["Constant", "Half", "As it is", "Double"], rows(chosen))
    print_table(["Guard", "As it is", "Without it"], guard_rows(chosen))
