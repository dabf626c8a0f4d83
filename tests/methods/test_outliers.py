import random
from itertools import combinations

import dendropy
import numpy as np
import pytest
from scipy.stats import mannwhitneyu

import tropcli
from benchmarks import accuracy
from benchmarks.topology import parse
from tests.makers import V, dendropy_distances, simulated
from tests.shared import SAMPLE_DATA
from tropcli.methods.outliers.density import LocalDensity
from tropcli.methods.roc import auc

GENES = SAMPLE_DATA / "genes.nwk"


def tip(tree, name):
    return tree.find_node_with_taxon_label(name)


@pytest.mark.parametrize("bandwidth", ["nn", 0.7])
def test_scores_are_the_kernel_formula(bandwidth):
    x, y = np.random.default_rng(0).normal(size=(2, 40, 6))
    within, across = (np.ptp(a[:, None] - x, axis=2) for a in (x, y))
    widths = np.quantile(within, 0.2, axis=1) if bandwidth == "nn" else bandwidth
    own = -np.log((np.exp(-within / widths).sum(axis=1) - 1) / 39)
    np.testing.assert_allclose(tropcli.find_outliers(x, bandwidth=bandwidth).scores, own)
    scores = tropcli.find_outliers(y, reference=x, bandwidth=bandwidth).scores
    np.testing.assert_allclose(scores, -np.log(np.exp(-across / widths).mean(axis=1)))


def test_auc_is_the_mann_whitney_share():
    scores, positive = (
        np.random.default_rng(0).integers(5, size=60).astype(float),
        np.arange(60) < 20,
    )
    assert auc(scores, positive) == pytest.approx(mannwhitneyu(scores[:20], scores[20:])[0] / 800)


def test_the_sample_faults_are_the_ones_flagged(trop):
    result = trop("outliers", GENES, "--labels", SAMPLE_DATA / "faults.csv")
    flagged = {row["id"]: row["taxon"] for row in result.rows if row["outlier"] == "true"}
    faults = [line.split(",") for line in (SAMPLE_DATA / "faults.csv").read_text().splitlines()[1:]]
    assert list(flagged) == [name for name, _, _ in faults]
    assert all(flagged[name] in taxa.split() for name, _, taxa in faults)
    assert "AUC against the labels: 1.0000" in result.stderr


def test_planted_faults_in_another_set_are_found_and_blamed():
    area, right, _, others = accuracy.own_faults(
        parse(simulated(300, 20, ratio=20, rate_noise=0.3, seed=3))
    )
    assert (area > 0.98, right >= 0.9, others) == (True, True, 0)


def test_clean_sets_lose_few_genes():
    assert np.mean(accuracy.flagged_when_clean(150)) <= 0.02


def test_the_default_density_equals_its_naive_twin():
    trees = tropcli.vectorize(simulated(90, 6, rate_noise=0.3))
    pairs = list(combinations(trees.taxa, 2))
    sizes = np.log(
        [[min(len(c) for c in t.clades() if {*p} <= c) for p in pairs] for t in trees.trees()]
    )
    weight = np.median(trees.values.std(axis=1)) / np.median(sizes.std(axis=1)) / 4
    x = trees.values + weight * sizes
    x -= x.mean(axis=1, keepdims=True)
    x -= np.median(x, axis=0)
    spread = np.abs(x).mean(axis=1, keepdims=True)
    deviations = (np.abs(x) * np.minimum(1, 5 * np.median(spread) / spread)).mean(axis=0)
    x /= deviations + np.median(deviations) / 4
    reach = np.sort(np.ptp(x[:, None] - x, axis=2))[:, 1:21].mean(axis=1) + 0.5
    expected = np.log(reach / np.median(reach))
    np.testing.assert_allclose(LocalDensity(trees.values, True).scores, expected, atol=1e-12)


@pytest.mark.parametrize("n", [2, 9])
def test_the_count_follows_the_faults_and_copies_do_not_hide_each_other(n):
    genes = parse(simulated(200, 10, ratio=20, rate_noise=0.2))
    tip(genes[0], "t05").edge.length += 10 * genes[0].length()
    found = tropcli.find_outliers([genes[0]] * n + list(genes[1:]))
    assert found.flagged[:n].all()
    assert found.flagged[n:].sum() <= 2


@pytest.mark.parametrize("bandwidth", ["auto", "nn"])
def test_each_step_of_the_fence_moves_the_threshold(bandwidth):
    genes = tropcli.vectorize(GENES)
    found = [tropcli.find_outliers(genes, fence=k, bandwidth=bandwidth) for k in (1.5, 2, 3)]
    assert found[0].threshold < found[1].threshold < found[2].threshold


@pytest.mark.parametrize("bandwidth", ["auto", "nn"])
def test_a_twin_in_the_reference_is_found_under_another_id(trop, bandwidth):
    rows = trop("outliers", GENES, "--drop", "drop", "--bandwidth", bandwidth).rows
    again = trop("outliers", "drop", "--reference", GENES, "--bandwidth", bandwidth)
    assert again.column("score") == [row["score"] for row in rows if row["outlier"] == "true"]


@pytest.mark.parametrize("bandwidth", ["auto", "nn"])
@pytest.mark.parametrize(
    "tree",
    [
        "((A:1,B:1):1,C:2);",
        "((A:1,B:1):1,(C:1,D:1):1);",
        "((A:1,B:2):1,(C:1,D:3):2,(E:2,F:1):1);",
        "((((A:1,B:1):1,C:2):1,D:3):1,E:4);",
    ],
)
def test_one_long_tip_among_thirty_copies(trop, tree, bandwidth):
    result = trop(
        "outliers", "-", "--bandwidth", bandwidth, stdin=tree * 30 + tree.replace("A:1", "A:21")
    )
    assert result.column("outlier") == ["false"] * 30 + ["true"]
    assert result.rows[-1]["taxon"] == "A"


def test_a_fast_gene_is_not_flagged_and_a_long_outgroup_is_not_blamed():
    genes = parse(simulated(200, 10, ratio=20, rate_noise=0.2))
    for gene in genes:
        tip(gene, "t01").edge.length += 2 * gene.length()
    before = tropcli.find_outliers(genes)
    genes[0].scale_edges(10)
    tip(genes[1], "t05").edge.length += genes[1].length()
    after = tropcli.find_outliers(genes)
    assert after.flagged[:2].tolist() == [False, True]
    assert after.scores[0] == pytest.approx(before.scores[0], abs=0.05)
    assert after.blamed[1] == "t05"
    assert np.median(after.misfit[:, 0]) < 1


@pytest.mark.parametrize("share", [0.1, 0.35])
def test_a_taxon_that_is_wrong_in_many_genes_tops_the_report(trop, share):
    genes, rng = parse(simulated(200, 10, ratio=10, rate_noise=0.2)), random.Random(0)
    for gene in rng.sample(list(genes), int(200 * share)):
        tip(gene, "t04").edge.length += gene.length() / 2
    trop(
        "outliers",
        "-",
        "--taxon-report",
        "taxa.csv",
        stdin=genes.as_string("newick", suppress_rooting=True),
    )
    with open("taxa.csv") as file:
        first, second = (line.split(",") for line in file.readlines()[1:3])
    assert first[0] == "t04"
    assert int(first[1]) >= 5 * max(1, int(second[1]))
    assert int(first[3]) >= 200 * share


def test_identical_trees_and_too_few_trees(trop):
    result = trop("outliers", "-", stdin=V * 10)
    assert {(row["score"], row["outlier"], row["taxon"]) for row in result.rows} == {
        ("0", "false", "")
    }
    assert "too few" in trop.refuses("outliers", "-", stdin=V * 3)


@pytest.mark.parametrize("bandwidth", ["auto", "nn"])
def test_a_set_scores_the_same_against_itself_and_as_a_table(trop, bandwidth):
    alone = trop("outliers", GENES, "--bandwidth", bandwidth)
    assert (
        trop("outliers", GENES, "--bandwidth", bandwidth, "--reference", GENES).stdout
        == alone.stdout
    )
    table = trop("outliers", "-", "--bandwidth", bandwidth, stdin=trop("vectorize", GENES).stdout)
    assert table.column("score") == alone.column("score")


def test_the_order_of_trees_does_not_matter():
    genes = list(parse(GENES.read_text()))
    forward, backward = tropcli.find_outliers(genes), tropcli.find_outliers(genes[::-1])
    np.testing.assert_allclose(forward.scores, backward.scores[::-1])
    assert forward.blamed == backward.blamed[::-1]


def test_keep_and_drop_write_newick_as_it_was(trop, write):
    usual, odd = "[&U] ((A:1.50,B:2)95[&x=1]:3, 'C c':4e0);\n", "[odd]((A:90,B:2)11:3,'C c':4);\n"
    trop("outliers", write(usual * 9 + odd + usual), "--keep", "keep", "--drop", "drop")
    with open("keep") as keep, open("drop") as drop:
        assert (keep.read(), drop.read()) == (usual * 10, odd)


@pytest.mark.parametrize(
    "names",
    ["translate 1 A, 2 B_b, 3 'C c';", "end; begin taxa; taxlabels A B_b 'C c'; end; begin trees;"],
)
def test_keep_and_drop_write_nexus_that_others_read(trop, write, names):
    trees = "".join(
        f"tree g{i} [&p={i}] = [&U] ((1:{1 + 99 * (i == 4)},2:2)[&s=1]:3,3:4);\n" for i in range(12)
    )
    trop(
        "outliers",
        write(f"#NEXUS begin trees; {names}\n{trees}end;"),
        "--keep",
        "keep",
        "--drop",
        "drop",
    )
    kept, dropped = (
        dendropy.TreeList.get(path=p, schema="nexus", preserve_underscores=True)
        for p in ("keep", "drop")
    )
    assert (len(kept), dropped[0].label, dropped[0].annotations.get_value("p")) == (11, "g4", "4")
    assert sorted(node.taxon.label for node in dropped[0].leaf_nodes()) == ["A", "B_b", "C c"]


def test_keep_and_drop_of_a_table_write_its_rows(trop):
    trop("outliers", "-", "--keep", "keep.csv", "--drop", "drop.csv", stdin="0,1,2\n" * 6)
    assert trop("vectorize", "keep.csv").vectors == [[0, 1, 2]] * 6
    with open("drop.csv") as drop:
        assert drop.read() == "id,x1,x2,x3\n"


def test_a_table_of_the_same_genes_as_reference_leaves_each_out(trop):
    trop("vectorize", GENES, "-o", "table.csv")
    assert trop("outliers", GENES, "--reference", "table.csv").column("score") == trop(
        "outliers", GENES
    ).column("score")


def test_keep_makes_names_and_bpp_marks_valid_newick(trop):
    text = "".join(f"OG{i}: ((A #0.01: 1, B: 2) #0.5: 3, C: 4) #0.1; 3\n" for i in range(5))
    trop("outliers", "-", "--keep", "keep", stdin=text)
    with open("keep") as keep:
        assert dendropy_distances(keep.read()).tolist() == [[3, 8, 9]] * 5
    assert trop("vectorize", "keep").column("id") == [f"OG{i}" for i in range(5)]


def test_outlier_labels(trop, write):
    assert (
        trop.summary("outliers", GENES, "--labels", write("id,outlier\n58,1.0\n3,0.0\n"))["auc"]
        > 0.99
    )
    assert "'g9'" in trop("outliers", GENES, "--labels", write("58\ng9\n")).stderr
    for missing in "NA", "":
        assert "'3'" in trop.refuses(
            "outliers", GENES, "--labels", write(f"58,true\n3,{missing}\n")
        )
