"""Telling posterior samples from genes, and what follows for their preparation."""

import re

import dendropy
import numpy as np
import pytest

import tropcli
from tests.commands import GENES
from tests.shared import ROOT, SAMPLE_DATA, shared
from tropcli.api.arguments import as_study

CASES = ROOT / "tests/fixtures/cases"
POSTERIOR = CASES / "posterior"
CHAIN = SAMPLE_DATA / "chain.nex"


def unrooted(n, seed=0):
    lengths = np.random.default_rng(seed).uniform(0.05, 0.5, (n, 7))
    return ["(A:{},B:{},(C:{},(D:{},E:{}):{}):{});".format(*row) for row in lengths]


def nexus(trees, name="gen.{}00", mark=""):
    lines = [f"tree {name.format(i)} = {mark} {tree}\n" for i, tree in enumerate(trees)]
    return f"#NEXUS\nbegin trees;\n{''.join(lines)}end;\n"


def bare(path):
    """The Newick of a NEXUS file's trees, without their names."""
    return "\n".join(re.findall(r"\(.*;", path.read_text()))


def inferred(source, **options):
    return as_study(tropcli.vectorize(source, **options)).trees


REVBAYES = "Iteration\tPosterior\tpsi\n" + "".join(
    f"{10 * i}\t-1.5\t{tree}\n" for i, tree in enumerate(unrooted(6))
)
BPP = "((A #0.01: 1, B #0.02: 1) #0.03: 3, C #0.5: 4) #0.04; 3\n" * 6
FILES = {
    "Newick": ("genes", "\n".join(unrooted(6))),
    "named genes": ("genes", nexus(unrooted(6), "gene{}", "[&U] [&W 1]")),
    "PAML's labels": ("genes", "((A:1,B:2) #1:3,C:4);\n" * 6),
    "MrBayes": ("posterior", nexus(unrooted(6), mark="[&U]")),
    "BEAST": ("posterior", nexus(["((A:1,B:1):1,C:2);"] * 6, "STATE_{}")),
    "RevBayes": ("posterior", REVBAYES),
    "BPP": ("posterior", BPP),
    "weights": ("posterior", nexus(unrooted(6), "t{}", "[&W 1/6]")),
    "dated tips": ("posterior", "".join(f"((A:{i},B:{i + 1}):2,C:{i + 2});" for i in range(1, 7))),
}


@pytest.mark.parametrize(("kind", "text"), FILES.values(), ids=list(FILES))
def test_the_kind_is_recognised_also_in_shards(trop, write, kind, text):
    path = write(text)
    summary = trop.summary("vectorize", path)
    assert summary["kind"] == summary["options"]["kind"] == kind
    assert kind in trop("vectorize", path).stderr.splitlines()[0]
    assert tropcli.vectorize(path)[:2].summary()["kind"] == kind
    assert trop.summary("split", path, "--parts", 6, "--prefix", "p")["kind"] == kind
    assert trop.summary("vectorize", "p2.shard")["kind"] == kind
    other = "genes" if kind == "posterior" else "posterior"
    assert trop.summary("vectorize", path, "--kind", other)["kind"] == other


def test_a_table_keeps_the_kind_that_its_ids_show(trop):
    trop("vectorize", CHAIN, "-o", "chain.csv")
    assert inferred("chain.csv").design.kind == "posterior"
    assert inferred("chain.csv", kind="genes").design.independent
    with pytest.raises(tropcli.TropError, match="kind"):
        tropcli.vectorize(CHAIN, kind="loci")


def test_the_kind_belongs_to_the_input_and_not_to_the_reference(write):
    genes, run = (write(FILES[name][1], name) for name in ("Newick", "MrBayes"))
    assert inferred(genes, reference=run).design.kind == "genes"
    assert inferred(run, reference=genes).design.kind == "posterior"


def test_independence_needs_evidence(write):
    trees = unrooted(6)
    together = write("\n".join(trees))
    for i, tree in enumerate(trees):
        folder = write(tree, f"genes/{i}.nwk").parent
    assert not inferred(together).design.independent
    assert inferred(together, kind="genes").design.independent
    assert inferred(folder).design.independent
    assert not inferred(folder, kind="posterior").design.independent
    assert inferred("\n".join(trees) + "(A:1,B:2,C:4);").design.independent
    other_taxa = write("\n".join(trees).replace("E", "F"), "other")
    assert not inferred([together, other_taxa]).design.independent


@pytest.mark.parametrize("name", ["sampled_tip_date.trees", "fossil_tips.trees"])
def test_sampled_tip_ages_keep_the_root_and_the_units(trop, name):
    path = POSTERIOR / name
    typed = "--root", "keep", "--ultrametric", "extend", "--scale", "none"
    assert trop("vectorize", path).stdout == trop("vectorize", path, *typed).stdout
    trees = inferred(path)
    expected = [
        [tree.find_node_with_taxon_label(taxon).distance_from_root() for taxon in trees.taxa]
        for tree in dendropy.TreeList.get(path=path, schema="nexus")
    ]
    assert trees.timed
    np.testing.assert_allclose(trees.time_trees().tip_depths(), expected)
    ages = np.max(expected, axis=1, keepdims=True) - expected
    np.testing.assert_allclose(trees.screening.tip_ages, np.median(ages, axis=0), atol=1e-3)
    for option in {"scale": "mean"}, {"root": "midpoint"}, {"ultrametric": "rates"}:
        assert not inferred(path, **option).timed
    assert not inferred(path, kind="genes").timed


def test_sampled_tip_ages_are_recognised_without_names():
    text = bare(POSTERIOR / "sampled_tip_date.trees")
    assert (inferred(text).design.kind, inferred(text).timed) == ("posterior", True)
    assert inferred(bare(POSTERIOR / "fossil_tips.trees"), kind="posterior").timed


def test_the_brachiopods_keep_their_root_age():
    path = shared("chains/brachiopods_fossils.trees.gz")
    roots = tropcli.vectorize(path, burnin=0.1).values.max(axis=1) / 2
    assert np.median(roots) == pytest.approx(50.6, abs=0.05)


@pytest.mark.parametrize("kind", ["auto", "posterior"])
@pytest.mark.parametrize("root", ["midpoint", "outgroup"])
def test_rooted_non_clock_trees_are_not_time_trees(kind, root):
    """Not even with identical sequences, whose tips are equally deep in every tree."""
    text = "".join(unrooted(40)).replace("A:", "(A:1e-6,(X:1e-6,(Y:1e-6,Z:1e-6):1e-6):1e-6):")
    trees = dendropy.TreeList.get(data=text, schema="newick")
    for tree in trees:
        if root == "midpoint":
            tree.reroot_at_midpoint()
        else:
            edge = tree.find_node_with_taxon_label("E").edge
            tree.reroot_at_edge(edge, edge.length / 2, edge.length / 2)
    rooted = trees.as_string("newick").splitlines()
    assert not inferred("".join(rooted), kind=kind).timed
    assert inferred("".join(rooted)).design.kind == "genes"


def test_non_clock_samples_and_faulty_clock_genes_are_not_time_trees(write):
    assert not inferred(write(FILES["MrBayes"][1])).timed
    rows = np.random.default_rng(0).uniform(1, 2, (20, 4))
    genes = [
        f"((A:{a},B:{a}):{5 - a},((C:{b},D:{b}):{c - b + 2},E:{{}}):{3 - c});"
        for a, b, c, _ in rows
    ]
    for factors in np.r_[0.5, np.ones(19)], 1 + rows[:, 3]:  # one short tip; always a long one
        text = "".join(g.format(f * (c + 2)) for g, f, c in zip(genes, factors, rows[:, 2]))
        assert (inferred(text).design.kind, inferred(text).timed) == ("genes", False)


def test_time_trees_are_divided_by_the_clock_rate():
    data = tropcli.vectorize(CASES / "mrbayes_clockrate.t")
    heights = as_study(data).trees.time_trees().tip_depths().max(axis=1)
    np.testing.assert_allclose(heights, data.values.max(axis=1) / 2, rtol=1e-5)


@pytest.mark.parametrize("option", [("--burnin", 0.25), ("--thin", 3)])
def test_a_list_of_topologies_has_had_its_burnin(trop, write, option):
    path = POSTERIOR / "unrooted.trprobs"
    without_comments = write(re.sub(r"\[p = .*?\]", "", path.read_text()))
    for source in path, without_comments:
        result = trop("consensus", source, *option)
        assert result.stdout == trop("consensus", source).stdout
        assert "All its trees were kept" in result.stderr
    assert trop.summary("vectorize", write(FILES["weights"][1]), *option)["n_trees"] < 6


def test_a_list_of_clock_topologies_keeps_its_root(trop):
    for name, root in ("clock", "keep"), ("unrooted", "midpoint"):
        summary = trop.summary("vectorize", POSTERIOR / f"{name}.trprobs", "--lengths", "unit")
        assert summary["options"]["root"] == root


@pytest.mark.parametrize(("name", "note"), [("TREE1", ""), ("mcc", "[&height=35,posterior=1]")])
def test_one_dated_summary_tree_keeps_its_root_and_units(write, name, note):
    path = write(nexus([f"(((A:10,B:10):25,C:5){note}:5,O:2);"], name))
    assert tropcli.vectorize(path).values.tolist() == [[20, 70, 80, 70, 80, 80]]
    assert not inferred(write(nexus(["(((A:10,B:10):25,C:5):5,O:2);"], "gene"))).timed


def test_runs_share_the_names_of_their_samples_without_a_warning(trop, write):
    runs = [write(nexus(unrooted(6, seed)), f"run{seed}.t") for seed in (1, 2)]
    result = trop("vectorize", *runs)
    assert "Warning" not in result.stderr
    assert result.column("id")[1::6] == ["run1:gen.100", "run2:gen.100"]
    assert "share an id" in trop("vectorize", write(nexus(unrooted(6), "gen.1"))).stderr


def test_the_hint_for_a_folder_of_runs_picks_the_samples(trop, write):
    assert "--include '*.trees'" in trop.refuses("consensus", POSTERIOR / "beast_folder")
    write("Gen\tLnL\n0\t-1\n", "mb/a.p")
    write(nexus(unrooted(1), "con_50_majrule"), "mb/a.con.tre")
    write(FILES["MrBayes"][1], "mb/a.t")
    assert "--include '*.t'" in trop.refuses("consensus", "mb")


@pytest.mark.parametrize("form", [nexus, "\n".join])
def test_each_file_in_a_folder_of_samples_is_a_run(trop, write, form):
    runs = [write(form(unrooted(30, seed)), f"runs/run{seed}.t") for seed in (1, 2)]
    assert trop("compare", "runs").stdout == trop("compare", *runs).stdout


def test_a_folder_of_single_trees_is_one_set(trop, write):
    for i, tree in enumerate(unrooted(30)):
        write(tree, f"genes/{i}.nwk")
    assert "two or more" in trop.refuses("compare", "genes", code=2)


def test_a_running_chain_in_newick_loses_only_its_last_tree(trop, write):
    path = POSTERIOR / "running_chain.treelist"
    renamed = write(path.read_text(), "genes.nwk")
    for arguments in [path], [renamed, "--kind", "posterior"], [write(REVBAYES[:-9])]:
        summary = trop.summary("vectorize", *arguments)
        assert [entry["reason"] for entry in summary["skipped"]] == ["cut short"]
        assert "still running" in summary["warnings"][0]
    assert "ends inside this tree" in trop.refuses("vectorize", renamed)


def test_prune_warns_of_a_posterior(trop):
    assert "not genes" in trop("prune", CHAIN, "--thin", 20, "-q").stderr
    assert "not genes" not in trop("prune", CHAIN, "--thin", 20, "--kind", "genes").stderr
    assert "not genes" not in trop("prune", GENES, "--thin", 20).stderr
