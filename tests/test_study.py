"""One study owns an input: it screens it once, warns once, and settles what counts as evidence."""

import dataclasses
import inspect
import warnings
from collections import Counter

import numpy as np
import pytest

import tropcli
from tests.commands import GENES
from tests.makers import simulated
from tropcli.api.arguments import as_study, read
from tropcli.records.options import Options
from tropcli.study import study as module

DATED = "".join(f"((A:{1 + x},B:{2 + x}):{3 - x},(C:2,D:4):1);" for x in (0.1, 0.5, 0.9))
# Non-clock genes with one written root, a negative length and two spellings of a name.
DOUBTFUL = "".join(
    f"((A:{1 + i % 3},a:{-1 if i == 3 else 2}):1,((C:1,D:{3 + i % 5}):1,(E:2,F:1):2):4);"
    for i in range(40)
)
ANALYSES = "consensus", "find_conflicts", "prune", "cluster", "pca", "report", "fermat_weber"


@pytest.mark.parametrize("name", ANALYSES)
def test_an_input_is_screened_once_and_each_warning_is_given_once(name, monkeypatch):
    calls, screen = [], module.screen
    monkeypatch.setattr(module, "screen", lambda *a: calls.append(a) or screen(*a))
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        getattr(tropcli, name)(DOUBTFUL)
    messages = Counter(str(each.message) for each in given)
    assert len(calls) == 1 and set(messages.values()) == {1}
    assert sum("negative branch" in each or "only in case" in each for each in messages) == 2


def test_a_study_cannot_be_changed_and_leaves_its_input_alone():
    inputs = read(simulated(5) + "(t1:1,t2:1);")
    with pytest.warns(tropcli.TropWarning, match="skipped 1 tree"):
        study = as_study(inputs, options=Options(skip_bad=True))
    assert (len(inputs.dataset.rows), len(study.vectors)) == (6, 5)
    assert study.vectors is study.vectors and study.species is study.species
    with pytest.raises(dataclasses.FrozenInstanceError):
        study.source = study.vectors


def test_a_part_has_the_design_of_its_own_trees():
    genes = tropcli.vectorize(GENES)
    assert as_study(genes).design.independent
    assert not as_study(genes[genes.imputed == 0]).design.independent


def test_one_set_of_known_genes_shows_that_the_other_is_genes_too():
    genes = tropcli.vectorize(GENES)
    complete = genes[genes.imputed == 0]
    assert not tropcli.compare(complete[:40], complete[40:80]).independent
    assert tropcli.compare(complete[:40], genes[100:140]).independent


def test_a_posterior_is_not_independent_for_being_compared_with_genes():
    trees = simulated(60)
    genes, chain = (tropcli.vectorize(trees, kind=kind) for kind in ("genes", "posterior"))
    assert not tropcli.compare(genes[:30], chain[30:]).independent


def test_no_default_is_another_value_in_disguise():
    plain = str, int, float, bool, tuple, type(None)
    for function in filter(inspect.isfunction, (getattr(tropcli, n) for n in tropcli.__all__)):
        for p in inspect.signature(function).parameters.values():
            assert p.default is p.empty or type(p.default) in plain, (function, p)


def test_dated_tips_are_extended_unless_rates_are_asked_for():
    unsaid, none, extend, rates = (
        tropcli.vectorize(DATED, **given).values
        for given in ({}, *({"ultrametric": how} for how in (None, "extend", "rates")))
    )
    assert np.array_equal(unsaid, none) and np.array_equal(unsaid, extend)
    assert not np.allclose(unsaid, rates)


def test_every_input_must_show_that_it_is_genes(write):
    complete, uneven = write(simulated(9), "a"), write(simulated(9) + simulated(1, 4), "b")
    assert as_study(uneven).design.independent
    assert not as_study([complete, uneven]).design.independent


def test_a_row_that_lacks_a_taxon_can_be_the_given_tree():
    genes = tropcli.vectorize(GENES)
    row = genes[int(np.flatnonzero(genes.imputed)[0])]
    with pytest.warns(tropcli.TropWarning, match="--tree does not have"):
        assert len(tropcli.consensus(genes, tree=row).tree.taxa) == round(12 * (1 - row.imputed[0]))


def test_a_part_without_weight_is_refused():
    trees = "".join(f"[&W {i % 2}] {tree}" for i, tree in enumerate(simulated(8).split()))
    with pytest.raises(tropcli.TropError, match="weight 0"):
        tropcli.fermat_weber(tropcli.vectorize(trees)[::2])
