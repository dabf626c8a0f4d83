import csv
import re
import shutil
import subprocess
from collections import Counter
from functools import partial
from itertools import combinations
from pathlib import Path

import dendropy
import numpy as np
import pytest
from dendropy.calculate.treecompare import symmetric_difference
from scipy.signal import lfilter
from scipy.stats import mannwhitneyu

import tropcli
from benchmarks import calibration, topology
from tests.commands import GENES
from tests.makers import simulated
from tests.shared import ROOT, SAMPLE_DATA, shared
from tropcli.api.arguments import as_study
from tropcli.errors import Notices, collecting
from tropcli.estimators import mixing
from tropcli.estimators.energy import EnergyTest
from tropcli.methods.compare.separation import nearest_set_auc
from tropcli.stats.autocorrelation import autocorrelation_time
from tropcli.stats.corrections import holm
from tropcli.trees.splits import splits_of

STUCK = [ROOT / f"tests/fixtures/cases/stuck_run{run}.nwk" for run in (1, 2)]
CLASSES = SAMPLE_DATA / "class_a.nwk", SAMPLE_DATA / "class_b.nwk"


def read(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_the_p_value_is_that_of_all_permutations():
    x = np.random.default_rng(3).normal(size=(10, 3)) + np.outer(np.arange(10) < 5, [0, 1, 0])
    d = tropcli.distances(x)

    def energy(a):
        a, b = list(a), [i for i in range(10) if i not in a]
        return 2 * d[a][:, b].mean() - d[a][:, a].mean() - d[b][:, b].mean()

    exact = np.mean([energy(a) >= energy(range(5)) - 1e-12 for a in combinations(range(10), 5)])
    assert EnergyTest(seed=0)(d, 5, (1, 1)).p_value == pytest.approx(exact, abs=0.03)


def test_stopping_early_gives_the_decision_of_the_whole_test():
    test, decisions = EnergyTest(seed=0, level=1e-4, independent=True), set()
    for shift in np.linspace(0, 3, 13):
        x = np.random.default_rng(0).normal(size=40) + np.repeat([0, shift], 20)
        d = np.abs(x[:, None] - x)
        decisions.add((test.rejects(d, 20, (1, 1)), test(d, 20, (1, 1)).p_value <= test.level))
    assert decisions == {(False, False), (True, True)}


def test_the_auc_of_the_nearest_set_is_the_mean_over_folds():
    x = np.random.default_rng(0).integers(6, size=25) + np.repeat([0.0, 1], [10, 15])
    d, second = np.abs(x[:, None] - x), np.arange(25) >= 10
    folds, aucs = np.append(np.arange(10) // 2, np.arange(15) // 3), []
    for own in (folds == fold for fold in range(5)):
        scores = (d[:, ~own & ~second].mean(axis=1) - d[:, ~own & second].mean(axis=1)).round(9)
        aucs.append(mannwhitneyu(scores[own & second], scores[own & ~second]).statistic / 6)
    assert nearest_set_auc(d, 10) == pytest.approx(np.mean(aucs))


def test_the_autocorrelation_time_of_an_autoregression():
    trace = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=1_000_000))
    assert autocorrelation_time(trace) == pytest.approx(1.8 / 0.2, rel=0.1)


@pytest.mark.slow
def test_drift_is_no_difference_but_a_moved_node_is():
    assert calibration.share_differing(partial(calibration.drifting, 0.9, 150), 60) <= 0.07
    assert calibration.share_differing(calibration.one_age_moved, 2) == 1


def test_splits_traces_and_the_verdict(trop, write):
    lines = CLASSES[0].read_text().splitlines(True)
    sets = write("".join(lines[:40]), "a"), write("".join(lines[40:80]), "again"), CLASSES[1]
    summary = trop.summary(
        "compare", *sets, "-o", "pairs", "--splits", "splits", "--trace", "trace"
    )
    assert [row["differ"] for row in read("pairs")] == ["false", "true", "true"]
    assert [float(row["auc"]) > 0.8 for row in read("pairs")] == [False, True, True]
    trees = [topology.parse(path.read_text()) for path in sets]
    counts = [Counter(split for tree in some for split in topology.splits(tree)) for some in trees]
    taxa = topology._clades(trees[0][0])[-1]
    shares = {s: [c[s] / len(some) for c, some in zip(counts, trees)] for s in set().union(*counts)}
    assert len(read("splits")) == len(shares)
    for row in read("splits"):
        side = frozenset(row["split"].split("|"))
        expected = shares[taxa - side if min(taxa) in side else side]
        assert [float(row[name]) for name in summary["ess"]] == pytest.approx(expected)
    common = [row for row in shares.values() if max(row) >= 0.1]
    assert summary["asdsf"] == pytest.approx(np.std(common, axis=1, ddof=1).mean())
    assert "plainly differ" not in trop("fw", *sets[:2]).stderr
    trop("fw", *sets, "--distances", "fw")
    for ours, fws in zip(read("trace"), read("fw"), strict=True):
        assert (ours["id"], ours["source"]) == (fws["id"], fws["source"])
        assert float(ours["distance"]) == pytest.approx(float(fws["distance"]))


def test_sets_in_python_and_with_missing_taxa():
    genes = tropcli.vectorize(GENES)
    found = tropcli.compare({"early": genes[:30], "late": genes[-30:]})
    assert (found.differ, found.names) == (False, ("early", "late"))
    assert "Alder|Birch" in found.split_table()["split"]
    assert tropcli.compare(genes[:30], genes[-30:]).table()["p_value"] == found.table()["p_value"]
    with pytest.raises(tropcli.TropError, match="two or more"):
        tropcli.compare(genes)


def test_weights_count(trop, write):
    text = (ROOT / "tests/fixtures/cases/weights.nex").read_text()
    other = write(text.replace("98/100", "1/100").replace("b = [&W 1/", "b = [&W 98/"), "other")
    (row,) = trop("compare", write(text), other).rows
    assert (float(row["max_split_difference"]), row["differ"]) == (pytest.approx(0.97), "true")


def test_slow_chains_are_too_short_to_tell_unless_they_differ():
    def verdict(shift):
        first, second = calibration.drifting(0.9, 200, 0)
        sets = (tropcli.vectorize(x, taxa="ABCDEFGHIJ") for x in (first, shift * second))
        with collecting(Notices()) as notices:
            result = tropcli.compare(*sets)
        return result.verdict, "too few independent trees" in " ".join(notices.warnings)

    assert (verdict(1), verdict(5)) == (("undecided", True), ("differ", False))


def test_lengths_that_scaling_hides_are_named(trop, write):
    lines = simulated(60, 6, rate_noise=0.1).splitlines(True)
    longer = re.sub(r":([\d.e-]+)", lambda x: f":{3 * float(x[1])}", "".join(lines[30:]))
    sets = write("".join(lines[:30]), "a"), write(longer, "b")
    assert "--scale none" in trop("compare", *sets).stderr
    assert trop.summary("compare", *sets, "--scale", "none")["differ"]


@pytest.mark.parametrize("command", ["outliers", "pca", "cluster"])
def test_tables_name_the_source_last(trop, command):
    result = trop(command, *CLASSES, "--thin", 15)
    assert list(result.rows[0])[-1] == "source"
    assert result.column("source") == ["class_a"] * 10 + ["class_b"] * 10


@pytest.mark.parametrize("command", ["fw", "consensus"])
def test_pooling_runs_that_differ_is_warned_of(trop, write, command):
    runs = (write(simulated(30, ratio=50, seed=seed), f"run{seed}") for seed in (1, 2))
    assert "'run1' and 'run2' plainly differ" in trop(command, *runs).stderr


@pytest.mark.slow
@pytest.mark.parametrize(("other", "verdict"), [("AMOTL2.run2", "agree"), ("LHX2.run1", "differ")])
def test_salamanders(trop, other, verdict):
    runs = (shared(f"chains/salamanders_{name}.nwk.gz") for name in ("AMOTL2.run1", other))
    assert trop.summary("compare", *runs, "--burnin", 50)["verdict"] == verdict


@pytest.mark.parametrize("prior", ["", "prset brlenspr=clock:uniform;"])
def test_the_asdsf_is_mrbayess(trop, write, prior):
    if not (program := shutil.which("mb")):
        pytest.skip("MrBayes is not installed: apt-get install mrbayes")
    sites = np.random.default_rng(0).choice(list("AAAACG"), (7, 25))
    matrix = "".join(f"t{i} {''.join(row)}\n" for i, row in enumerate(sites))
    write(
        "#NEXUS\nbegin data; dimensions ntax=7 nchar=25; format "
        f"datatype=dna;\nmatrix\n{matrix};end;\n"
        f"begin mrbayes; set seed=1 swapseed=1 autoclose=yes; {prior} mcmc ngen=2000 samplefreq=20 "
        "nchains=1; sumt relburnin=no burnin=20; end;\n",
        "run",
    )
    log = subprocess.check_output([program, "run"], text=True, stdin=subprocess.DEVNULL)
    theirs = re.search(r"Average standard deviation of split frequencies = ([\d.]+)", log)[1]
    ours = trop.summary("compare", "run.run1.t", "run.run2.t", "--burnin", 20)["asdsf"]
    assert ours == pytest.approx(float(theirs), abs=1e-6)


def three_taxa(ages):
    """Trees that differ only in the age of one node."""
    trees = (f"((A:{age},B:{age}):{50 - age},C:50);" for age in (20 + np.array(ages)).tolist())
    return tropcli.vectorize("".join(trees), scale="none")


@pytest.mark.parametrize(
    ("p_values", "significant"),
    [
        ([0.05], [True]),
        ([0.02, 0.5, 0.9], [False, False, False]),  # 0.02 would pass uncorrected
        ([0.04, 0.001, 0.02], [True, True, True]),  # Bonferroni's would pass only the least
        ([0.04, 0.001, 0.03], [False, True, False]),  # Hochberg's would pass all
        ([0.5, 0.9, 0.001], [False, False, True]),
    ],
)
def test_holms_correction_on_worked_cases(p_values, significant):
    assert holm(p_values) == significant


def test_a_difference_that_passes_alone_need_not_pass_among_three_pairs():
    ages = np.random.default_rng(0).normal(size=30)
    low, middle, high = (three_taxa(ages + shift) for shift in (0, 0.38, 0.76))
    alone, together = tropcli.compare(low, high), tropcli.compare(low, middle, high)
    assert 0.05 / 3 < min(together.table()["p_value"]) < 0.05
    assert (alone.differ, together.differ) == (True, False)
    assert together.table()["differ"] == [False] * 3


def test_a_p_value_is_never_zero():
    ages = np.random.default_rng(0).normal(size=60)
    (p_value,) = tropcli.compare(three_taxa(ages), three_taxa(ages + 10)).table()["p_value"]
    assert 0 < p_value < 0.005


def test_each_set_has_the_effective_size_of_its_own_trace():
    independent, noise = np.random.default_rng(0).normal(size=(2, 300))
    found = tropcli.compare(three_taxa(independent), three_taxa(np.repeat(noise[:60], 5)))
    assert list(found.ess.values()) == pytest.approx([300, 60], rel=0.35)


def test_runs_that_linger_are_not_called_different():
    """Each state is held for 20 samples, so a test of single trees would see a difference."""
    ages = np.random.default_rng(0).normal(size=12)
    runs = (three_taxa(np.repeat(ages + shift, 20)) for shift in (0, 0.4))
    assert tropcli.compare(*runs).table()["p_value"][0] > 0.1


def test_a_long_run_is_thinned_over_its_whole_length(notes):
    first, second = np.random.default_rng(0).normal(size=(2, 3000))
    second[2000:] += 3
    found = tropcli.compare(three_taxa(first[:200]), three_taxa(second))
    assert "evenly spaced trees" in notes.text
    assert len(found.trace_table()["distance"]) == 3200
    assert found.table()["auc"][0] > 0.57  # a third of the second run lies apart


def quartets(second, seed=0, noise=0.1):
    """Newick text of trees with A beside B, or beside C where `second` is true."""
    ages = np.exp(noise * np.random.default_rng(seed).normal(size=(len(second), 2))).tolist()
    return "".join(
        f"((A:{x},{'BC'[int(k)]}:{x}):{9 - x},({'CB'[int(k)]}:{y},D:{y}):{9 - y});\n"
        for k, (x, y) in zip(second, ages)
    )


def mixed(n, proportion, seed):
    """Independent trees, exactly this proportion of which have the second topology."""
    return quartets(np.random.default_rng(seed).permutation(n) < proportion * n, seed)


def compared(*texts, **options):
    """Return the comparison of these sets, and all its warnings as one text."""
    with collecting(Notices()) as notices:
        result = tropcli.compare(*(tropcli.vectorize(text, **options) for text in texts))
    return result, " ".join(notices.warnings)


@pytest.mark.parametrize(
    ("n", "proportion", "verdict"), [(200, 0.3, "agree"), (30, 0.3, "undecided"), (30, 1, "differ")]
)
def test_every_output_has_the_same_verdict(trop, write, n, proportion, verdict):
    sets = write(mixed(n, 0.3, 1), "a"), write(mixed(n, proportion, 2), "b")
    outcome, summary = trop("compare", *sets), trop.summary("compare", *sets)
    (row,) = outcome.rows
    assert list(row.items())[-1] == ("verdict", verdict) == ("verdict", summary["verdict"])
    assert summary["differ"] == (row["differ"] == "true") == (verdict == "differ")
    assert f"Verdict: {verdict}." in outcome.stderr
    assert ("undecided" in trop("compare", *sets, "-q").stderr) == (verdict == "undecided")
    figure = tropcli.plot(tropcli.compare(*sets))
    assert figure.axes[0].get_title("left") == f"Verdict: {verdict}"


def test_runs_with_no_topology_in_common_differ(trop):
    (row,) = trop("compare", *STUCK).rows
    assert float(row["p_value"]) > 0.05  # they mix too slowly for the permutation test
    assert (row["differ"], row["verdict"]) == ("true", "differ")


@pytest.mark.parametrize("command", ["fw", "consensus"])
def test_pooling_stuck_runs_is_warned_of(trop, command):
    assert "plainly differ" in trop(command, *STUCK).stderr


def test_sampling_noise_in_tiny_sets_is_not_gross():
    result, _ = compared(mixed(6, 1 / 6, 1), mixed(6, 4 / 6, 2))
    assert result.table()["max_split_difference"] == pytest.approx([0.5])
    assert result.verdict == "undecided"


@pytest.mark.parametrize("n_sets", [15, pytest.param(40, marks=pytest.mark.slow)])
def test_many_sets_from_different_species_trees_all_differ(n_sets):
    result, _ = compared(*(simulated(30, 10, ratio=5, seed=seed) for seed in range(n_sets)))
    table = result.table()
    assert table["verdict"] == ["differ"] * (n_sets * (n_sets - 1) // 2)
    assert min(table["p_value"]) < 0.05 / len(table["a"])
    assert min(table["auc"]) > 0.8
    assert tropcli.plot(result).axes[0].get_title("left").startswith("Verdict: differ")


def test_many_sets_can_differ_in_their_ages_alone():
    rng = np.random.default_rng(0)
    table = tropcli.compare(*(three_taxa(rng.normal(k - 7, 0.1, 40)) for k in range(15))).table()
    assert max(table["max_split_difference"]) == 0
    assert all(table["differ"])


def test_hidden_lengths_are_named_among_many_sets():
    lines = simulated(450, 6, rate_noise=0.1).splitlines(True)
    sets = ["".join(lines[start : start + 30]) for start in range(0, 450, 30)]
    assert "lengths of whole trees" not in compared(*sets)[1]
    sets[-1] = re.sub(r":([\d.e-]+)", lambda x: f":{3 * float(x[1])}", sets[-1])
    assert re.search("lengths of whole trees differ between '.*' and '15'", compared(*sets)[1])


def test_runs_whose_scaled_trees_differ_in_length_do_not_agree():
    first, second = mixed(200, 0.3, 1), mixed(200, 0.3, 2)
    longer = re.sub(r":([\d.]+)", lambda x: f":{2 * float(x[1])}", second)
    assert compared(first, second, scale="mean")[0].verdict == "agree"
    assert compared(first, longer, scale="mean")[0].verdict == "undecided"


def test_a_run_of_identical_trees_is_stuck():
    result, warnings = compared(*[quartets([0] * 200, noise=0)] * 2)
    assert (result.verdict, "stuck" in warnings) == ("undecided", True)
    assert [*result.ess.values(), *result.topological_ess.values()] == [1] * 4


def test_a_posterior_with_one_topology_can_agree():
    result, warnings = compared(quartets([0] * 200, 3), quartets([0] * 200, 4))
    assert (result.verdict, warnings) == ("agree", "")
    assert list(result.topological_ess.values()) == [None, None]


def test_rare_jumps_between_islands_lower_the_topological_ess():
    islands = np.repeat([0, 1, 0, 1], 100)
    result, warnings = compared(quartets(islands, 1), quartets(1 - islands, 2))
    assert result.asdsf == 0
    assert max(result.topological_ess.values()) < 20
    assert (result.verdict, "topological effective" in warnings) == ("undecided", True)


def test_the_topological_ess_of_a_two_state_markov_chain():
    """A chain that switches with probability p has an ESS of n p / (1 - p)."""
    rng = np.random.default_rng(0)
    chains = (np.cumsum(rng.random(1500) < 0.2) % 2 for _ in range(2))
    result, _ = compared(*map(quartets, chains))
    assert list(result.topological_ess.values()) == pytest.approx([375, 375], rel=0.25)


def test_robinson_foulds_distances_are_dendropys():
    text = simulated(45, 9, ratio=1)
    rows = np.arange(0, 45, 2)
    trees = dendropy.TreeList.get(data=text, schema="newick", rooting="force-unrooted")
    expected = [[symmetric_difference(trees[int(i)], trees[int(k)]) for k in rows] for i in rows]
    splits = splits_of(as_study(tropcli.vectorize(text)).trees.trees())
    assert mixing.robinson_foulds(splits, 45, rows).tolist() == expected


def test_leftover_burnin_is_found_and_warned_of_where_it_matters():
    first, second = quartets([0] * 300, 1), quartets([1] * 120 + [0] * 180, 2)
    result, warnings = compared(first, second)
    assert list(result.suggested_burnin.values()) == pytest.approx([0, 120], abs=5)
    assert (result.verdict, "would be 'agree'" in warnings) == ("differ", True)
    result, warnings = compared(first, quartets([1] + [0] * 299, 2))
    assert (result.verdict, result.suggested_burnin["2"] > 0, warnings) == ("agree", True, "")


def test_stationary_traces_seldom_get_a_burnin():
    noise = np.random.default_rng(0).normal(size=(200, 600))
    traces = lfilter([1], [1, -0.5], noise)[:, 100:]
    assert np.mean([mixing.suggested_burnin([trace]) > 0 for trace in traces]) < 0.05


def test_the_order_of_independent_genes_does_not_matter():
    first, second = (mixed(300, 0.3, seed).splitlines(True) for seed in (1, 2))
    by_topology = sorted(first, key=lambda tree: tree.index("B"))
    shuffled, ordered = (
        compared("".join(own), "".join(second), kind="genes")[0] for own in (first, by_topology)
    )
    assert shuffled.table() == ordered.table()
    assert (ordered.verdict, ordered.ess["1"], ordered.suggested_burnin["1"]) == ("agree", 300, 0)
    assert compared("".join(by_topology), "".join(second))[0].verdict == "undecided"


@pytest.mark.parametrize(
    ("n", "proportion", "verdict", "phrase"),
    [
        (50, 0.4, "undecided", "only 50 genes"),
        (100, 0.5, "undecided", "could differ by 0.21"),
        (100, 0.42, "agree", ""),
        (600, 0.55, "differ", ""),
    ],
)
def test_genes_agree_only_if_they_rule_out_a_large_difference(n, proportion, verdict, phrase):
    result, warnings = compared(mixed(n, 0.4, 1), mixed(n, proportion, 2), kind="genes")
    assert (result.verdict, phrase in warnings) == (verdict, True)


def test_weighted_trees_cannot_show_convergence(trop, write):
    text = (ROOT / "tests/fixtures/cases/weights.nex").read_text()
    summary = trop.summary("compare", write(text, "a"), write(text, "b"))
    assert (summary["verdict"], summary["topological_ess"]) == ("undecided", {"a": None, "b": None})
