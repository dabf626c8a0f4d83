import random

import dendropy
import numpy as np
import pytest
from scipy.spatial.distance import squareform
from scipy.stats import mannwhitneyu

import tropcli
from benchmarks import accuracy
from benchmarks.faults import spoil
from benchmarks.topology import parse
from tests.makers import V, dendropy_distances, simulated
from tests.shared import SAMPLE_DATA, shared
from tropcli.stats.roc import auc

GENES = SAMPLE_DATA / "genes.nwk"


def tip(tree, name):
    return tree.find_node_with_taxon_label(name)


def with_long_tips(rows, n=200):
    genes = list(parse(simulated(n, 10, ratio=20, rate_noise=0.2)))
    for row in rows:
        tip(genes[row], "t04").edge.length += 3 * genes[row].length()
    return genes


@pytest.mark.parametrize("bandwidth", ["nn", 0.7])
def test_scores_are_the_kernel_formula(bandwidth):
    x, y = np.random.default_rng(0).normal(size=(2, 40, 6))
    within, across = (np.ptp(a[:, None] - x, axis=2) for a in (x, y))
    widths = np.quantile(within, 0.2, axis=1) if bandwidth == "nn" else bandwidth
    own = -np.log((np.exp(-within / widths).sum(axis=1) - 1) / 39)
    np.testing.assert_allclose(tropcli.find_outliers(x, bandwidth=bandwidth).scores, own)
    scores = tropcli.find_outliers(y, reference=x, bandwidth=bandwidth).scores
    np.testing.assert_allclose(scores, -np.log(np.exp(-across / widths).mean(axis=1)))


def naive_deviations(residuals):
    sizes = np.abs(residuals).mean(axis=1, keepdims=True)
    means = (np.abs(residuals) * np.minimum(1, 5 * np.median(sizes) / sizes)).mean(axis=0)
    return means + max(np.median(means), means.mean() / 10) / 4


def naive_sizes(x):
    """The log number of taxa that are no farther from a pair's first than its second is."""
    squares = [squareform(row) for row in x]
    pairs = list(zip(*np.triu_indices(len(squares[0]), 1)))
    return np.log([[(d[i] <= d[i, j] + 1e-12).sum() for i, j in pairs] for d in squares])


def naive_density(features, n):
    """The first `n` rows are the reference."""
    z = features - features.mean(axis=1, keepdims=True)
    z -= np.median(z[:n], axis=0)
    z /= naive_deviations(z[:n])
    distances = np.ptp(z[:, None] - z[:n], axis=2)
    np.fill_diagonal(distances[:n], np.inf)
    reach = np.sort(distances)[:, :8].mean(axis=1)
    return reach / (np.median(reach[:n]) + 3)


def naive_displacement(x, n):
    """What each tree adds to its score, and the taxon that adds it."""

    def centered(rows):
        return rows - np.median(rows, axis=1, keepdims=True)

    z = centered(naive_sizes(x) + 2 * np.log(x / np.median(x, axis=1, keepdims=True) + 0.03))
    z = centered(z - np.median(z[:n], axis=0))
    z /= naive_deviations(z[:n]) + 2
    taxa = np.sqrt([[row.sum() / (len(row) - 1) for row in squareform(r**2)] for r in z])
    excess = centered(taxa - np.median(taxa[:n], axis=0))
    worst = excess.max(axis=1)
    return 7 * np.maximum(worst - np.median(worst[:n]) - 0.25, 0), excess.argmax(axis=1)


def test_default_scores_of_points_equal_a_naive_twin():
    x = np.random.default_rng(0).standard_cauchy(size=(60, 7))
    scores = tropcli.find_outliers(x, reference=x[:40]).scores
    np.testing.assert_allclose(scores, naive_density(x, 40))


def test_default_scores_of_trees_equal_a_naive_twin():
    genes = with_long_tips(range(0, 60, 11), 60)
    data = tropcli.vectorize(genes)
    x, sizes = data.values, naive_sizes(data.values)
    weight = np.median(x[:40].std(axis=1)) / np.median(sizes[:40].std(axis=1)) / 4
    added, _ = naive_displacement(x, 40)
    assert added[:40].any() and added[40:].any()
    scores = tropcli.find_outliers(data, reference=tropcli.vectorize(genes[:40])).scores
    np.testing.assert_allclose(scores, naive_density(x + weight * sizes, 40) + added)


def test_a_flagged_gene_names_the_taxon_that_raised_its_score():
    genes, rng = parse(simulated(120, 24, ratio=100, rate_noise=0.3)), random.Random(0)
    for gene in genes[:20]:
        spoil(gene, "swap", rng)
    data = tropcli.vectorize(genes)
    found = tropcli.find_outliers(data)
    added, displaced = naive_displacement(data.values, 120)
    rows = np.flatnonzero(found.flagged & (added > found.scores / 2))
    assert (found.misfit.argmax(axis=1) != displaced)[rows].any()
    assert [found.blamed[i] for i in rows] == [data.taxa[i] for i in displaced[rows]]


def test_a_gene_that_is_unusual_as_a_whole_names_no_taxon():
    genes, rng = parse(simulated(1, 16, ratio=20) * 100), random.Random(0)
    for gene, noise in zip(genes, [0.1] + [0.005] * 99):
        for edge in gene.edges():
            edge.length = (edge.length or 0) * rng.lognormvariate(0, noise)
    found = tropcli.find_outliers(genes)
    assert found.flagged[0]
    assert found.blamed[0] is None
    assert found.taxon_report()["outliers"].sum() == found.flagged.sum() - 1


@pytest.mark.parametrize("faults", [0, 2, 12, 30])
def test_the_count_follows_the_faults_though_they_are_alike(faults):
    flagged = tropcli.find_outliers(with_long_tips(range(faults))).flagged
    assert flagged[:faults].all()
    assert flagged[faults:].sum() <= 1


def test_a_copy_does_not_hide_an_outlier():
    genes = list(parse(GENES.read_text()))
    alone, copied = (tropcli.find_outliers(g) for g in (genes, [*genes, genes[57]]))
    assert copied.flagged[[57, -1]].all()
    assert copied.scores[57] > 0.85 * alone.scores[57]


@pytest.mark.parametrize("bandwidth", ["auto", "nn"])
def test_a_twin_in_the_reference_is_found_under_any_id(trop, write, bandwidth):
    alone = trop("outliers", GENES, "--bandwidth", bandwidth).column("score")
    shard = write("\n".join(GENES.read_text().splitlines()[50:70]))
    again = trop("outliers", shard, "--bandwidth", bandwidth, "--reference", GENES)
    assert again.column("score") == alone[50:70]


def test_dropped_genes_are_flagged_against_their_set(trop):
    trop("outliers", GENES, "--drop", "drop.nwk")
    assert trop("outliers", "drop.nwk", "--reference", GENES).column("outlier") == ["true"] * 5


@pytest.mark.parametrize("bandwidth", ["auto", "nn"])
def test_each_step_of_the_fence_moves_the_threshold(bandwidth):
    data = tropcli.vectorize(GENES)
    runs = [tropcli.find_outliers(data, bandwidth=bandwidth, fence=k) for k in (0, 1, 1.5, 2, 3, 9)]
    assert (np.diff([run.threshold for run in runs]) > 0).all()
    assert all((run.flagged == (run.scores > run.threshold)).all() for run in runs)


def test_auc_is_the_mann_whitney_share():
    scores = np.random.default_rng(0).integers(5, size=60).astype(float)
    positive = np.arange(60) < 20
    assert auc(scores, positive) == pytest.approx(mannwhitneyu(scores[:20], scores[20:])[0] / 800)


def test_the_sample_faults_are_the_ones_flagged(trop):
    result = trop("outliers", GENES, "--labels", SAMPLE_DATA / "faults.csv")
    flagged = {row["id"]: row["taxon"] for row in result.rows if row["outlier"] == "true"}
    faults = [line.split(",") for line in (SAMPLE_DATA / "faults.csv").read_text().splitlines()[1:]]
    assert list(flagged) == [name for name, _, _ in faults]
    assert all(flagged[name] in taxa.split() for name, _, taxa in faults)
    assert "AUC against the labels: 1.0000" in result.stderr


@pytest.mark.slow
def test_planted_faults_in_another_set_are_found_and_blamed():
    area, right, _, others = accuracy.own_faults(
        parse(simulated(300, 20, ratio=20, rate_noise=0.3, seed=3))
    )
    assert area > 0.98
    assert right >= 0.9
    assert others <= 2  # under 1% of the sound genes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("leaves", "ratio", "noise"),
    [(3, 5, 0), (4, 20, 0), (6, 1, 0), (10, 5, 0), (10, 20, 0), (20, 5, 0.4)],
)
def test_clean_sets_lose_at_most_two_percent(trop, leaves, ratio, noise):
    genes = simulated(400, leaves, ratio=ratio, rate_noise=noise)
    assert trop.summary("outliers", "-", stdin=genes)["n_outliers"] <= 8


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
    assert after.scores[0] == pytest.approx(before.scores[0], rel=0.05)
    assert after.blamed[1] == "t05"
    assert np.median(after.misfit[:, 0]) < 1


@pytest.mark.parametrize("share", [0.1, 0.35])
def test_a_taxon_that_is_wrong_in_many_genes_tops_the_report(trop, share):
    genes = parse(simulated(200, 10, ratio=10, rate_noise=0.2))
    rng = random.Random(0)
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
    forward = tropcli.find_outliers(genes)
    backward = tropcli.find_outliers(genes[::-1])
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
        >= 195 / 199  # the four other faults may rank above it
    )
    assert "'g9'" in trop("outliers", GENES, "--labels", write("58\ng9\n")).stderr
    for missing in "NA", "":
        assert "'3'" in trop.refuses(
            "outliers", GENES, "--labels", write(f"58,true\n3,{missing}\n")
        )


def test_faults_in_a_third_of_the_genes_do_not_move_the_fence():
    genes = list(parse(simulated(150, 30, ratio=20, rate_noise=0.2)))
    rng = random.Random(0)
    for gene in genes[:50]:
        rng.choice(gene.leaf_nodes()).edge.length += gene.length() * rng.uniform(0.5, 3)
    with pytest.warns(tropcli.TropWarning, match="can hide smaller errors"):
        flagged = tropcli.find_outliers(genes).flagged
    assert flagged[:50].sum() >= 45
    assert flagged[50:].sum() <= 2


def test_a_third_of_the_genes_from_another_species_tree_are_a_group_and_not_outliers():
    few, many = (
        simulated(n, 30, ratio=200, rate_noise=0.1, seed=s) for n, s in [(70, 1), (130, 2)]
    )
    with pytest.warns(
        tropcli.TropWarning, match="70 of the 200 trees are unusual in a similar way"
    ):
        assert not tropcli.find_outliers(tropcli.vectorize(few + many)).flagged.any()


def test_uncommon_topologies_are_no_outliers_where_most_trees_are_copies(trop):
    result = trop("outliers", shared("dialects/dataYeastRokas"), "--lengths", "unit")
    assert result.column("outlier").count("true") <= 10
    assert "copies of each other" in result.stderr


def test_kernel_scores_leave_each_point_out_in_every_block(on_threads):
    x = np.random.default_rng(0).normal(size=(2200, 3))
    found, blocks = on_threads(2, tropcli.find_outliers, x, bandwidth=0.7)
    assert blocks["Scoring"] >= 2
    kernel = np.exp(-np.ptp(x[::50, None] - x, axis=2) / 0.7)
    np.testing.assert_allclose(found.scores[::50], -np.log((kernel.sum(axis=1) - 1) / 2199))


def test_the_fence_for_points_starts_at_the_upper_quartile():
    found = tropcli.find_outliers(np.random.default_rng(0).normal(size=(80, 5)), fence=0)
    assert found.threshold == pytest.approx(np.quantile(found.scores, 0.75))
    assert found.flagged.sum() == 20


def test_an_absent_taxon_is_never_blamed_or_counted():
    genes = with_long_tips([], 40)
    for gene in genes[:10]:
        gene.prune_taxa_with_labels(["t01"])
    found = tropcli.find_outliers(genes)
    assert np.isnan(found.misfit[:, 0]).tolist() == [True] * 10 + [False] * 30
    assert "t01" not in found.blamed[:10]
    report = found.taxon_report()
    assert dict(zip(report["taxon"], report["present"]))["t01"] == 30


def test_a_sample_of_the_pairs_finds_and_blames_the_same_faults(monkeypatch, notes):
    lines = simulated(60, 30, ratio=50, rate_noise=0.2).split()
    faulty = {3: "t02", 31: "t17", 59: "t30"}
    for row, name in faulty.items():
        lines[row] = lines[row].replace(f"{name}:", f"{name}:999")
    monkeypatch.setattr("tropcli.methods.outliers.detection._MOST_ELEMENTS", 0)
    found = tropcli.find_outliers(tropcli.vectorize("".join(lines)))
    assert "of the 435 pairs" in notes.text
    assert {row: found.blamed[row] for row in np.flatnonzero(found.flagged)} == faulty


def test_a_large_set_is_scored_against_an_even_sample_of_itself(monkeypatch, notes):
    lines = simulated(91, 12, ratio=50, rate_noise=0.2).split()
    faulty = {3: "t02", 31: "t07", 59: "t11"}  # only the first is in the sample
    for row, name in faulty.items():
        lines[row] = lines[row].replace(f"{name}:", f"{name}:999")
    data = tropcli.vectorize("".join(lines))
    by_hand = tropcli.find_outliers(data, reference=data[::3])
    by_kernel = tropcli.find_outliers(data, bandwidth="nn")
    monkeypatch.setattr("tropcli.methods.outliers.detection._REFERENCE_TREES", 31)
    assert np.array_equal(tropcli.find_outliers(data, bandwidth="nn").scores, by_kernel.scores)
    assert "sample" not in notes.text
    found = tropcli.find_outliers(data)
    assert "sample of 31 of the 91 trees" in notes.text
    assert {row: found.blamed[row] for row in np.argsort(found.scores)[-3:]} == faulty
    assert found.flagged[list(faulty)].all()
    assert np.array_equal(found.scores, by_hand.scores)
    assert (found.threshold, found.blamed) == (by_hand.threshold, by_hand.blamed)
    shard = tropcli.find_outliers(data[40:70], reference=data)
    assert np.array_equal(shard.scores, found.scores[40:70])
    assert (shard.threshold, shard.blamed) == (found.threshold, found.blamed[40:70])


def test_work_that_cannot_fit_is_refused_before_it_starts(monkeypatch):
    data = tropcli.vectorize(simulated(400, 70))
    monkeypatch.setattr("tropcli.memory.available_memory", lambda: 20e6)
    with pytest.raises(tropcli.TropError, match="the search for outliers would take"):
        tropcli.find_outliers(data)
