import math
import random
import re
import shutil
import subprocess
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import tropcli
from benchmarks import topology
from benchmarks.topology import parse
from tests.commands import GENES
from tests.makers import newick, random_tree, simulated
from tests.shared import SAMPLE_DATA
from tropcli.estimators.ages import with_ages
from tropcli.trees._joining import join_neighbours
from tropcli.trees.topology import rooted, unrooted

NAMES = list("ABCDEFGHI")


def random_genes(seed, missing):
    rng = random.Random(seed)
    trees = [random_tree(rng, NAMES, polytomies=seed % 2) for _ in range(3)] * 3
    genes = parse("".join(map(newick, trees)))
    for gene in genes[1:] if missing else ():
        gene.prune_taxa_with_labels(rng.sample(NAMES, rng.randrange(5)))
    return genes


def sides(tree):
    """All taxa, and both sides of every branch."""
    clades = topology._clades(tree)
    return clades[-1], {side for clade in clades for side in (clade, clades[-1] - clade)}


def naive_concordance(tree, clade, genes):
    taxa, own = sides(tree)
    around = [
        s
        for half in (clade, taxa - clade)
        for s in own
        if s < half and not any(s < other < half for other in own)
    ]
    decisive = [
        (held, splits) for held, splits in map(sides, genes) if all(s & held for s in around)
    ]
    wanted = [clade] + [around[0] | other for other in around[2:] if len(around) == 4]
    first, *rivals = (sum(side & held in splits for held, splits in decisive) for side in wanted)
    return len(decisive), first, sorted(rivals, reverse=True)


def quartets(tree):
    taxa, splits = sides(tree)
    pairs = ((side, taxa - side) for side in splits)
    return {
        frozenset(map(frozenset, (x, y)))
        for a, b in pairs
        for x in combinations(a, 2)
        for y in combinations(b, 2)
    }


@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_concordance_and_quartets_equal_naive_counts(seed, missing):
    genes = random_genes(seed, missing)
    given = parse(newick(random_tree(random.Random(seed), NAMES))) if seed > 2 else None
    found = tropcli.consensus(genes, tree=given)
    tree, table = parse(found.newick())[0], found.table()
    for i, clade in enumerate(table["clade"]):
        decisive, held, rivals = naive_concordance(tree, frozenset(clade.split("|")), genes)
        assert (table["decisive"][i], table["concordant"][i]) == (decisive, held)
        if decisive:
            ours = [table[key][i] * decisive / 100 for key in ("rival_1", "rival_2")]
            np.testing.assert_allclose(ours, rivals or [math.nan] * 2)
    shared = sum(len(quartets(gene) & quartets(tree)) for gene in genes)
    total = sum(len(quartets(gene)) for gene in genes)
    assert found.quartet_share == pytest.approx(shared / total)
    if given:
        assert topology.splits(tree) == topology.splits(given[0])


@pytest.mark.parametrize("seed", range(10))
def test_every_majority_split_is_held(seed):
    rng, names = random.Random(seed), [f"t{i}" for i in range(14)]
    genes = parse(
        "".join(map(newick, [random_tree(rng, names)] * 6 + [random_tree(rng, names)] * 5))
    )
    counts = Counter(split for gene in genes for split in topology.splits(gene))
    found = topology.splits(parse(tropcli.consensus(genes).newick())[0])
    assert {split for split, n in counts.items() if n > 5} <= found


def test_neighbour_joining_recovers_an_additive_tree():
    from scipy.spatial.distance import squareform

    text = newick(random_tree(random.Random(0), [f"t{i}" for i in range(40)], polytomies=False))
    data = tropcli.vectorize(text, ultrametric="none", scale="none")
    neighbours = unrooted(join_neighbours(squareform(data.values[0]))[0].tolist())
    found = rooted(data.taxa, neighbours)[0].newick()
    assert topology.splits(parse(found)[0]) == topology.splits(parse(text)[0])


def test_concordance_equals_iqtrees(trop):
    if not (program := shutil.which("iqtree2")):
        pytest.skip("IQ-TREE is not installed: apt-get install iqtree")
    found = tropcli.consensus(tropcli.vectorize(GENES))
    tree = parse(found.tree.newick())[0]
    tree.deroot()
    Path("tree").write_text(tree.as_string("newick", suppress_rooting=True))
    subprocess.run([program, "-t", "tree", "--gcf", GENES, "--quiet", "--prefix", "iq"], check=True)
    rows = [r.split("\t") for r in Path("iq.cf.stat").read_text().splitlines() if r[0].isdigit()]
    table = found.table()
    assert {(float(row[2]), float(row[9])) for row in rows} == set(
        zip(table["concordant"], table["decisive"])
    )


def test_the_sample_genes_give_their_species_tree_and_root(trop):
    species = next(tropcli.vectorize(SAMPLE_DATA / "species.nwk").trees())
    found = next(tropcli.vectorize(trop("consensus", GENES).stdout).trees())
    assert set(found.clades()) == set(species.clades())


def test_roots(trop):
    clock = "(((A:1,B:1):1,C:2):1,(D:1,E:1):2);"
    other = "(((D:1,E:1):1,C:2):1,(A:1,B:1):2);"
    text = trop("consensus", "-", stdin=clock + other * 2).stdout
    assert re.sub(r"(\)|:)[\d.]+", r"\1", text) == "((A:,B:):,(C:,(D:,E:):):);\n"
    rooted_on_c = trop("consensus", "-", "--outgroup", "C", stdin=clock * 3).stdout
    assert ",C:" in rooted_on_c[rooted_on_c.rindex(",") :]
    assert (
        "not monophyletic in the consensus"
        in trop("consensus", "-", "--outgroup", "A,D", stdin=clock).stderr
    )
    long_d = "((A:1,B:1):1,C:2,(D:30,E:1):2);"
    assert tropcli.consensus(parse(long_d)).tree.clades()[-2] == set("ABCE")


def test_ages_are_medians_in_the_trees_units_and_a_rooted_clade_has_its_posterior(trop):
    trees = "".join(f"(((A:1,B:1):{h - 1},C:{h}):{20 - h},D:20);" for h in (2, 5, 11))
    result = trop("consensus", "-", "--clades", "c", stdin=trees + "((A:1,B:1):19,(C:9,D:9):11);")
    assert result.stdout == "(((A:1,B:1)100:7,C:8)75:12,D:20);\n"
    assert Path("c").read_text().splitlines()[2].rstrip(",") == "A|B|C,3,4,3,75,8,2,20"


def test_ages_out_of_order_are_pooled():
    tree = next(tropcli.vectorize("(((A:1,B:1):1,C:2):1,D:3);").trees())
    dated = with_ages(tree, np.array([5.0, 1, 9]), np.array([3.0, 1, 1]), np.zeros(4))
    assert dated.ages[4:] == (4, 4, 9)


def test_no_lengths_collapse_and_bootstrap(trop):
    trees = "((A,B),C,(D,E));" * 3 + "((A,C),B,(D,E));" * 2
    assert (
        trop("consensus", "-", "--outgroup", "E", stdin=trees).stdout == "((((A,B)60,C)100,D),E);\n"
    )
    options = "--outgroup", "E", "--collapse", 61, "--bootstrap", 9
    assert trop("consensus", "-", *options, stdin=trees).stdout == "(((A,B,C)100/100,D),E);\n"
    assert "lengths were ignored" in trop("consensus", "-", stdin=trees + "(A:1,B:1,C:2);").stderr
    assert 0.5 < np.nanmin(tropcli.consensus(parse(trees), bootstrap=100).support) < 0.85


def test_a_given_tree_on_other_taxa(trop, write):
    genes = "((A:1,B:1):1,(C:1,D:1):1,E:3);" * 2
    result = trop("consensus", "-", "--tree", write("[&R](((A,B),Z),(C,D));"), stdin=genes)
    assert re.sub(r":[\d.]+", "", result.stdout) == "((A,B)100,(C,D)100);\n"
    assert "'Z', which no gene has" in result.stderr
    assert "'E', which --tree does not have" in result.stderr
    assert "shares 0 taxa" in trop.refuses("consensus", GENES, "--tree", write("(a,b,c);"))


def test_a_table_stands_for_its_trees(trop):
    table = trop("consensus", "-", stdin=trop("vectorize", GENES).stdout).stdout
    assert topology.splits(parse(table)[0]) == topology.splits(
        parse(trop("consensus", GENES).stdout)[0]
    )


def test_a_common_root(trop, write):
    usual, pulled = "(O:9,(A:1,B:1):1,(C:1,D:1):1);", "(O:9,(A:{},B:1):1,(C:{},D:{}):1);"
    genes = usual * 4 + pulled.format(15, 1, 1) * 2 + pulled.format(1, 15, 1) * 2
    genes += pulled.format(1, 1, 15) + "(A:1,B:1,(C:1,D:9):1);"
    data = tropcli.vectorize(genes, root="consensus")
    assert {frozenset(t.clades()[-2]) for t in data.trees()} == {frozenset("ABCD")}
    assert {frozenset("AB"), frozenset("CD")} < set(next(data[-1].trees()).clades())
    for command in "pca", "cluster":
        assert "--root consensus" in trop(command, write(genes), "--root", "midpoint").stderr
        assert "midpoint at" not in trop(command, "input", "--root", "consensus").stderr
    labels = write("".join(f"{i},{i % 2}\n" for i in range(1, 11)), "labels")
    trop("classify", "train", "input", "--labels", labels, "--root", "consensus", "--model", "m")
    assert (
        "Rooted 1 to match their"
        in trop("classify", "predict", "-", "--model", "m", stdin=usual).stderr
    )


def test_the_centre_keeps_the_ages_that_the_trees_agree_on(trop):
    trees = "((A:1,B:1):9,C:10);" * 2 + "((A:1,B:1):99,C:100);"
    assert trop("fw", "-", stdin=trees).stdout == "((A:1,B:1):9,C:10);\n"


def test_the_centres_clades(trop):
    summary = trop.summary("fw", GENES, "--clades", "fw.csv")
    assert summary["warnings"] == []
    theirs = trop.summary("consensus", GENES, "--clades", "consensus.csv")
    assert summary["mean_concordance"] == pytest.approx(theirs["mean_concordance"])
    ours, wider = (Path(name).read_text().splitlines() for name in ("fw.csv", "consensus.csv"))
    assert ours == [",".join(row.split(",")[:10]) for row in wider]


def test_a_tip_that_is_wild_in_some_genes_does_not_draw_the_root():
    def root_sides(genes):
        tree = tropcli.consensus(genes).tree
        return {frozenset(tree.taxa) - clade for clade in tree.clades()} & set(tree.clades())

    genes = parse(simulated(60, 40, ratio=50, rate_noise=0.1, seed=1))
    before = root_sides(genes)
    for gene in genes[:20]:
        gene.find_node_with_taxon_label("t07").edge.length += 10 * gene.length()
    assert root_sides(genes) == before != set()


def test_branches_that_no_tree_has_are_pointed_out(trop, write):
    result = trop("consensus", "-", "--tree", write("((A,B),C,(D,E));"), stdin="(A,B,C,D,E);")
    assert "2 branches that are in none of the trees" in result.stderr


def test_a_table_is_rooted_on_the_outgroup(trop):
    table = trop("vectorize", GENES).stdout
    tree = parse(trop("consensus", "-", "--outgroup", "Fir", stdin=table).stdout)[0]
    assert tree.find_node_with_taxon_label("Fir").parent_node is tree.seed_node


@pytest.mark.parametrize("seed", range(2))
def test_a_set_of_several_blocks_has_the_consensus_of_its_distinct_genes(on_threads, seed):
    """Copies stand together, so no block is like the whole."""
    lines = simulated(15, 8, ratio=0.5, seed=seed).split()
    genes = tropcli.vectorize("".join(line * 600 for line in lines))
    (one, _), (three, blocks) = (on_threads(n, tropcli.consensus, genes) for n in (1, 3))
    steps = "Averaging distances", "Counting quartets", "Counting concordance", "Dating nodes"
    assert min(blocks[step] for step in steps) >= 2
    assert (three.newick(), three.summary()) == (one.newick(), one.summary())
    np.testing.assert_equal(three.table(), one.table())

    distinct = parse("".join(lines))
    small, tree, table = tropcli.consensus(distinct), parse(three.newick())[0], three.table()
    assert topology.splits(tree) == topology.splits(parse(small.newick())[0])
    for clade, held in zip(table["clade"], table["concordant"]):
        if len(side := frozenset(clade.split("|"))) < 7:
            assert held == 600 * naive_concordance(tree, side, distinct)[1]
    shared = sum(len(quartets(gene) & quartets(tree)) for gene in distinct)
    assert three.quartet_share == pytest.approx(shared / (15 * math.comb(8, 4)))
    assert sorted(three.tree.ages) == pytest.approx(sorted(small.tree.ages), rel=0.05)


def test_the_range_of_an_age_holds_95_percent_of_the_trees():
    trees = "".join(f"((A:{age},B:{age}):{500 - age},(C:1,D:1):499);" for age in range(1, 401))
    table = tropcli.consensus(tropcli.vectorize(trees)).table()
    ages = [table[key][table["clade"].index("A|B")] for key in ("age_low", "age", "age_high")]
    assert ages == pytest.approx([10.5, 200.5, 390.5], abs=0.6)


def test_a_branch_at_the_collapse_limit_stays(trop):
    trees = "((A,B),C,(D,E));" * 3 + "((A,C),B,(D,E));"
    assert "(A,B)75" in trop("consensus", "-", "--outgroup=E", "--collapse=75", stdin=trees).stdout


def test_a_weight_counts_as_copies():
    trees = "((A,B),C,(D,E));", "((A,C),B,(D,E));", "((A,C),D,(B,E));"
    weighted = "".join(f"[&W {weight}] {tree}" for weight, tree in zip((5, 2, 1), trees))
    copied = trees[0] * 5 + trees[1] * 2 + trees[2]
    first, second = (
        tropcli.consensus(tropcli.vectorize(text, lengths="unit", outgroup=["E"], kind="genes"))
        for text in (weighted, copied)
    )
    assert first.newick() == second.newick()
    assert first.summary() == pytest.approx(second.summary())
