from dataclasses import replace

import numpy as np
import pytest

import tropcli
from tests.commands import GENES


@pytest.fixture(scope="module")
def genes():
    return tropcli.vectorize(GENES)


@pytest.mark.parametrize(
    ("chosen", "rows"),
    [
        (slice(10, None), range(10, 200)),
        (slice(None, None, -3), range(199, -1, -3)),
        (np.arange(200) % 7 == 0, range(0, 200, 7)),
        ([5, -1], [5, 199]),
        (("58", "17"), [57, 16]),
        ("3", [2]),
        (3, [3]),
    ],
)
def test_a_part_keeps_its_rows_ids_and_imputation(genes, chosen, rows):
    part, rows = genes[chosen], list(rows)
    np.testing.assert_array_equal(part.values, genes.values[rows])
    np.testing.assert_array_equal(part.imputed, genes.imputed[rows])
    assert part.ids == tuple(genes.ids[row] for row in rows)
    plain = tropcli.Vectors(genes.values, genes.ids)
    np.testing.assert_array_equal(plain[chosen].values, part.values)


def test_choices_that_cannot_be_met(genes):
    with pytest.raises(tropcli.TropError, match="'g9'"):
        genes[["1", "g9"]]
    with pytest.raises(IndexError):
        genes[[True, False]]
    with pytest.raises(tropcli.TropError, match="no trees"):
        tropcli.fermat_weber(genes[:0])


def test_a_part_is_blamed_as_in_the_whole_and_is_not_prepared_again(genes, monkeypatch):
    whole = tropcli.find_outliers(genes)
    monkeypatch.delattr("tropcli.study.study.screen")
    part = tropcli.find_outliers(genes[10:], reference=genes)
    assert part.blamed == whole.blamed[10:]
    np.testing.assert_array_equal(part.scores, whole.scores[10:])


def test_a_part_of_another_preparation_follows_the_reference(genes):
    other = tropcli.vectorize(GENES, scale="max")[50:60]
    found = tropcli.find_outliers(other, reference=genes)
    assert found.blamed == tropcli.find_outliers(genes).blamed[50:60]


def test_a_copy_cut_by_hand_does_not_look_at_other_trees(genes):
    cut = replace(genes, values=genes.values[10:], ids=genes.ids[10:])
    found = tropcli.find_outliers(cut, reference=genes)
    assert found.blamed[cut.ids.index("58")] == "Ginkgo"


def test_python_gets_the_commands_summary_and_tables(trop, genes):
    summary = trop.summary("outliers", GENES, "--taxon-report", "taxa.csv")
    found = tropcli.find_outliers(genes)
    ours = genes.summary() | found.summary() | {"taxa": list(genes.taxa)}
    assert ours == {key: summary[key] for key in ours}
    with open("taxa.csv") as file:
        assert [line.split(",")[0] for line in file][1:] == list(found.taxon_report()["taxon"])
