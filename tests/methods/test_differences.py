"""The clades that set clusters and the ends of axes apart, against recounts with DendroPy."""

import warnings

import dendropy
import numpy as np
import pytest

import tropcli
from tropcli.api.arguments import as_study
from tropcli.estimators.differences import along_axes, between_clusters, ends_of
from tropcli.trees.clade_counts import CladeCounts

USUAL = "(((((a:1,b:1):1,c:2):1,d:3):1,e:4):1,((((f:1,g:1):1,h:2):1,i:3):1,j:4):2);"
MOVED = "((((b:2,c:2):1,d:3):1,e:4):1,(((((a:.5,f:.5):.5,g:1):1,h:2):1,i:3):1,j:4):2);"


def frequency(trees, clade):
    states = []
    for tree in trees:
        taxa = {leaf.taxon.label for leaf in tree.leaf_node_iter()}
        sides = [{leaf.taxon.label for leaf in node.leaf_iter()} for node in tree]
        if min(len(clade & taxa), len(taxa - clade)) >= 2 and 2 * len(clade & taxa) > len(clade):
            states.append(clade & taxa in sides or taxa - clade in sides)
    return np.mean(states)


def compared(lines, labels):
    data = tropcli.vectorize("\n".join(lines))
    return between_clusters(data, as_study(data).inferred, np.array(labels))


def test_a_moved_taxon_comes_first_and_frequencies_match_a_recount():
    rng, lines = np.random.default_rng(0), []
    for text in [USUAL] * 70 + [MOVED] * 30:
        tree = dendropy.Tree.get(data=text, schema="newick")
        tree.prune_taxa_with_labels(rng.choice(list("abcdefghij"), rng.integers(3), False).tolist())
        lines.append(tree.as_string("newick").strip())
    labels = np.repeat([1, 2, 1, 2], [65, 5, 3, 27])
    trees = [dendropy.Tree.get(data=line, schema="newick") for line in lines]
    found = compared(lines, labels)
    for label in 1, 2:
        assert next(row.taxa for row in found if row.group == label) == ("a", "f")
    assert not any({"a", "f"} < set(row.taxa) for row in found)
    for row in found:
        for value, chosen in (row.first, labels == row.group), (row.second, labels != row.group):
            group = [trees[i] for i in np.flatnonzero(chosen)]
            assert value == pytest.approx(frequency(group, set(row.taxa)))


def test_neither_another_root_nor_an_arbitrary_split_is_a_difference():
    rooted = ["((a:1,b:2):1,(c:1,(d:1,e:3):1):1);", "(a:1,(b:2,(c:1,(d:1,e:3):1):1):1);"]
    assert not compared(np.repeat(rooted, 40), np.repeat([1, 2], 40))
    assert not compared([USUAL] * 50 + [MOVED] * 50, np.random.default_rng(0).integers(1, 3, 100))


def test_an_axis_of_ages_names_the_clade_with_its_median_ages():
    ages = np.linspace(1, 4, 80)
    text = "".join(f"(((a:{x},b:{x}):{5 - x},c:5):1,(d:2,e:2):4);" for x in ages)
    data = tropcli.vectorize(text, scale="none")
    (row,) = along_axes(data, as_study(data).inferred, ages[:, None])
    assert (row.taxa, row.measure) == (("a", "b"), "age")
    assert [row.first, row.second] == pytest.approx([np.median(ages[:20]), np.median(ages[60:])])


def test_tied_trees_stay_at_the_same_end():
    low, high = ends_of(np.repeat([0.0, 1.0], [90, 10]))
    assert (low.sum(), high.sum()) == (90, 10)


def test_tables_of_both_results_and_the_refusal_of_plain_points():
    data = tropcli.vectorize("".join([USUAL] * 40 + [MOVED] * 20))
    table = tropcli.cluster(data, 2).differences()
    assert list(table) == ["cluster", "clade", "inside", "outside"]
    assert [column[0] for column in table.values()] == [1, "a|f", 0, 1]
    table = tropcli.pca(data, 2).differences()
    assert list(table) == ["axis", "clade", "low", "high", "measure"]
    assert table["clade"][0] == "a|f"
    with pytest.raises(tropcli.TropError, match="no clades"):
        tropcli.pca(np.random.default_rng(0).random((20, 4))).differences()


def without(text, taxa):
    tree = dendropy.Tree.get(data=text, schema="newick")
    tree.prune_taxa_with_labels(list(taxa))
    return tree.as_string("newick").strip()


def test_no_clade_is_named_with_a_taxon_that_one_group_lacks():
    found = compared([USUAL] * 60 + [without(MOVED, "c")] * 40, [1] * 60 + [2] * 40)
    assert ("a", "f") in [row.taxa for row in found]
    assert not any("c" in row.taxa for row in found)


def test_a_tree_with_half_of_a_clade_does_not_count_for_it():
    trees = as_study(tropcli.vectorize(USUAL + without(USUAL, "cd") + without(USUAL, "d"))).inferred
    clade = np.isin(trees.taxa, list("abcd"))[None]
    states = CladeCounts(trees.trees(), rooted=False).states(clade)
    np.testing.assert_array_equal(states, [[1, np.nan, 1]])


def test_an_axis_that_follows_missing_taxa_gets_a_warning():
    stretched = USUAL.replace("(a:1,b:1):1", "(a:.1,b:.1):1.9")
    with pytest.warns(tropcli.TropWarning, match="pc1 follows missing taxa.*lack 'j'"):
        tropcli.pca(USUAL * 30 + without(stretched, "j") * 30, 2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tropcli.pca((USUAL + stretched + without(USUAL, "j") + without(stretched, "j")) * 15, 2)
