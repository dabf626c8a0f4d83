"""Collapsing input branches by their support."""

import io
import random
import re

import dendropy
import pytest
from Bio import Phylo

import tropcli
from benchmarks import topology
from tests.shared import ROOT
from tropcli.api.arguments import as_study

WEAK = ROOT / "tests/fixtures/cases/species/weak_support.nwk"


def collapsed(text, least):
    genes, number = as_study(tropcli.vectorize(text)).trees.collapsed(least)
    return genes.trees(), number


@pytest.mark.filterwarnings("ignore")
def test_weak_genes_lose_in_every_form_of_input():
    text = WEAK.read_text()
    forms = WEAK, text, tropcli.vectorize(WEAK), topology.parse(text)
    for data in *forms, list(Phylo.parse(io.StringIO(text), "newick")):
        result = tropcli.consensus(data, min_support=10)
        assert result.summary()["n_input_branches_collapsed"] == 12
        assert topology.splits(topology.parse(result.newick())[0]) == {
            frozenset("CD"),
            frozenset("CDE"),
        }


@pytest.mark.parametrize("form", ["99/{}:1", ":1[{}]", ":1[&&NHX:B={}]", "[&x=1,posterior={}]:1"])
def test_forms_of_support(form):
    text = f"((A:1,B:2){form.format(9)},(C:1,D:3){form.format(10)},(E:1,F:1):1);"
    trees, number = collapsed(text, 10)
    assert number == 1
    assert topology.splits(topology.parse(trees.newick(0))[0]) == {frozenset("CD"), frozenset("EF")}


def test_the_root_branch_is_one_and_depths_are_kept():
    trees, number = collapsed("((A:1,B:1)5:2,(C:2,D:2):1);", 10)
    assert (number, trees.tip_depths().tolist(), len(trees.tips)) == (1, [[3, 3, 3, 3]], 5)
    assert collapsed("(A:3,(B:2,(C:1,D:1)90:1)5:1);", 10)[1] == 0


def test_against_dendropy():
    rng = random.Random(0)
    for gene in tropcli.simulate(10, leaves=12).gene_trees:
        tree = dendropy.Tree.get(data=gene, schema="newick")
        tree.deroot()
        plain = tree.as_string("newick", suppress_rooting=True)
        text = re.sub(r"\):", lambda _: f"){rng.randrange(100)}:", plain)
        tree = topology.parse(text)[0]
        for node in tree.internal_nodes(exclude_seed_node=True):
            if int(node.label) < 50:
                node.edge.collapse()
        found = topology.parse(collapsed(text, 50)[0].newick(0))[0]
        assert topology.splits(found) == topology.splits(tree)


@pytest.mark.parametrize(
    ("label", "least", "message"),
    [("", 10, "no tree has support"), ("0.9", 10, "mean 0.1"), ("90", 0.7, "mean 70")],
)
def test_warnings(label, least, message):
    with pytest.warns(Warning, match=message):
        collapsed(f"((A:1,B:2){label}:1,C:1,D:3);", least)
