"""Rules of the design that the import contracts cannot express."""

import ast
import re

import pytest

import tropcli
from tests.commands import GENES
from tests.shared import ROOT
from tropcli.estimators.species import species_tree
from tropcli.prepare.vectorization import Vectorization

PACKAGE = ROOT / "tropcli"
NAMED_TUPLE_METHODS = {"_replace", "_asdict", "_fields"}


def is_private(name):
    return name.startswith("_") and not name.startswith("__") and name not in NAMED_TUPLE_METHODS


def foreign_private_names(path):
    """Yield the underscored attributes, names and modules that a file takes from elsewhere."""
    siblings = "".join(file.read_text() for file in path.parent.glob("*.py"))
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Attribute) and is_private(node.attr):
            defined = rf"def {node.attr}\(|^ +{node.attr}:|self\.{node.attr}\b"
            if not re.search(defined, siblings, re.MULTILINE) and node.attr != "_exit":
                yield node.attr
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("tropcli"):
            yield from (name.name for name in node.names if is_private(name.name))
            *package, module = node.module.split(".")
            if is_private(module) and not path.is_relative_to(ROOT.joinpath(*package)):
                yield node.module


def test_no_package_uses_the_private_members_of_another():
    found = {
        (str(path.relative_to(ROOT)), name)
        for path in PACKAGE.rglob("*.py")
        for name in foreign_private_names(path)
    }
    assert found == set()


def test_no_module_lies_loose_among_the_methods():
    assert [path.name for path in (PACKAGE / "methods").glob("*.py*")] == ["__init__.py"]


@pytest.mark.parametrize("arguments", ["report --thin 4", "consensus --root consensus", "prune"])
def test_the_species_tree_is_estimated_once_a_run(trop, monkeypatch, arguments):
    calls, start = [], species_tree.starting_tree
    monkeypatch.setattr(species_tree, "starting_tree", lambda *a: calls.append(a) or start(*a))
    trop(*arguments.split(), GENES)
    assert len(calls) == 1


def test_prune_neither_dates_nor_imputes(trop, monkeypatch):
    monkeypatch.delattr(Vectorization, "__init__")
    assert trop.summary("prune", GENES, "--reference", GENES)["n_removed"] > 0
    assert "Ginkgo" in tropcli.prune(GENES, reference=GENES).removed["58"]
