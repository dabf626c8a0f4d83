"""The sensitivity benchmark must reach every tuning constant."""

import ast
from pathlib import Path

import pytest

import tropcli
from benchmarks import sensitivity
from tropcli.estimators.species import voting, weights

PACKAGE = Path(tropcli.__file__).parent
TUNED = "outliers", "prune", "species"


def declared(method):
    """Read the fields of each `Settings` class from the source, without importing it."""
    return {
        f"{method}.{path.stem}.{line.target.id}"
        for path in (PACKAGE / sensitivity.layer_of(method) / method).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ClassDef) and node.name.endswith("Settings")
        for line in node.body
        if isinstance(line, ast.AnnAssign)
    }


@pytest.mark.parametrize("method", TUNED)
def test_every_setting_is_varied(method):
    assert method in sensitivity.MEASURES
    assert set(sensitivity.constants(method)) == declared(method) != set()


def test_every_constant_that_is_named_exists_and_can_be_changed():
    listed = {name for method in sensitivity.MEASURES for name in sensitivity.constants(method)}
    assert {*sensitivity.OWN_MEASURES, *(guard[0] for guard in sensitivity.GUARDS)} <= listed
    for name in listed:
        assert sensitivity.scaled(name, 0.5) != sensitivity.scaled(name, 2)


def test_a_change_reaches_the_modules_that_import_the_settings_and_is_undone():
    before = weights.SETTINGS
    with sensitivity.changed("species.weights.nearness", 9):
        assert voting.SETTINGS.nearness == weights.SETTINGS.nearness == 9
    assert voting.SETTINGS is weights.SETTINGS is before
