"""`trop conflicts`, against brute force, DendroPy, SciPy and planted histories."""

import csv
import gzip
import random
import re
from functools import cache
from itertools import combinations, product
from pathlib import Path

import dendropy
import numpy as np
import pytest
from scipy import stats

import tropcli
from benchmarks.conflicts import NULLS, null_genes
from benchmarks.estimation import estimated
from benchmarks.large import gene_trees
from benchmarks.topology import parse, splits
from tests.makers import from_dendropy, newick, random_tree, shuffled
from tests.shared import SAMPLE_DATA, shared
from tropcli.api.arguments import as_trees
from tropcli.estimators.asymmetry import vote
from tropcli.methods.conflicts._scan import count_sides
from tropcli.methods.conflicts.naming import together
from tropcli.reporting.findings import of_conflicts
from tropcli.stats.two_samples import p_value, signed_root
from tropcli.trees.subtrees import Subtrees
from tropcli.trees.topology import Layout, unrooted

SPECIES = "((((A,B),C),((D,E),F)),(((G,H),I),((J,K),L)));"
A_TO_G = "(((B,C),((D,E),F)),((((G,A),H),I),((J,K),L)));"
A_TO_J = "(((B,C),((D,E),F)),(((G,H),I),(((J,A),K),L)));"
D_TO_K = "((((A,B),C),(E,F)),(((G,H),I),((J,(K,D)),L)));"
AB_TO_JK = "((C,((D,E),F)),(((G,H),I),(((J,K),(A,B)),L)));"
A_TO_BASE = "((A,((B,C),((D,E),F))),(((G,H),I),((J,K),L)));"


@cache
def nested(text):
    return from_dendropy(parse(text)[0].seed_node)


def coalesce(tree, rng, missing, branch):
    """Return the lineages that leave a species branch of `branch` coalescent units."""
    below, _ = tree
    if isinstance(below, str):
        return [below] if rng.random() >= missing else []
    here = [lineage for child in below for lineage in coalesce(child, rng, missing, branch)]
    return merged(here, rng, branch)


def merged(here, rng, time):
    while (k := len(here)) > 1 and (time := time - rng.expovariate(k * (k - 1) / 2)) > 0:
        here.append(f"({here.pop(rng.randrange(k))},{here.pop(rng.randrange(k - 1))})")
    return here


def histories(counts, missing=0.0, branch=2.0, mixed=True, seed=0):
    """Simulate coalescent genes without lengths. Also return each history's gene ids."""
    rng = random.Random(seed)
    origins = [history for history, n in counts.items() for _ in range(n)]
    if mixed:
        rng.shuffle(origins)
    lines = [merged(coalesce(nested(h), rng, missing, branch), rng, np.inf)[0] for h in origins]
    ids = {h: {str(i) for i, own in enumerate(origins, 1) if own == h} for h in counts}
    return ";\n".join(lines) + ";\n", ids


def named(result):
    table = result.table()
    return list(zip(table["clade"], table["beside"]))


def overlap(found, truth):
    return len(set(found) & truth) / len(set(found) | truth)


def bipartitions(trees):
    """For each DendroPy tree, its taxa and both sides of each inner branch."""
    for tree in trees:
        taxa = frozenset(tip.taxon.label for tip in tree.leaf_node_iter())
        yield taxa, {side for split in splits(tree) for side in (split, taxa - split)}


def separates(sides, two, other):
    return any(side >= set(two) and side.isdisjoint(other) for side in sides)


# The parts, against brute force.


def ragged(n, seed):
    """Random trees with polytomies and missing taxa, and the subtrees of `SPECIES`."""
    rng, taxa = np.random.default_rng(seed), list("ABCDEFGHIJKL")
    subsets = [taxa] + [rng.permutation(taxa)[: rng.integers(4, 13)].tolist() for _ in range(n - 1)]
    text = "\n".join(newick(random_tree(rng, names)) for names in subsets)
    tree = tropcli.find_conflicts(SPECIES * 60).tree
    genes = as_trees(text).on_own_taxa().species.per_gene
    assert tuple(genes.names) == tree.taxa
    return genes, Subtrees(tree.taxa, unrooted(Layout(tree).parents)), [*bipartitions(parse(text))]


def quartet_shares(genes, sides, gene, contrast):
    """The shares of a gene's quartets that are AB|ST and AT|SB, or None if it has no quartet."""
    taxa, branches = gene
    groups = [taxa & {genes.names[i] for i in sides.taxa(side)} for side in contrast]
    outcomes = [
        (separates(branches, (a, b), (s, t)), separates(branches, (a, t), (s, b)))
        for a, s, b, t in product(*groups)
    ]
    return np.mean(outcomes, axis=0) if outcomes else None


def contrasts(sides):
    around = sides.around_nodes().tolist()
    for u, v in combinations(range(len(around)), 2):
        a, s = around[u][:2]
        yield u, v, (a, s, *(side for side in around[v] if not sides.contains(side, a)))


def test_the_scan_counts_a_quartet_that_the_gene_has():
    genes, sides, trees = ragged(25, 0)
    runs, certain = sides.runs[sides.around_nodes()], 0
    for i, gene in enumerate(trees):
        counts = np.zeros((10, 10, 2), np.intc)
        count_sides(genes.select(np.array([i])), sides.order, runs, 0, counts)
        assert not counts[np.tril_indices(10)].any()
        for u, v, contrast in contrasts(sides):
            shares = quartet_shares(genes, sides, gene, contrast)
            shares = np.zeros(2) if shares is None else shares
            assert (np.floor(shares) <= counts[u, v]).all()
            assert (counts[u, v] <= np.ceil(shares)).all()
            certain += (shares == 1).any()
    assert certain > 100


def test_the_scan_draws_quartets_evenly_and_alike_in_any_block_of_rows():
    genes, sides, trees = ragged(1, 1)
    runs, copies = sides.runs[sides.around_nodes()], genes.select(np.zeros(4000, np.intp))
    counts, part = np.zeros((10, 10, 2), np.intc), np.zeros((3, 10, 2), np.intc)
    count_sides(copies, sides.order, runs, 0, counts)
    count_sides(copies, sides.order, runs, 4, part)
    assert (part == counts[4:7]).all()
    for u, v, contrast in contrasts(sides):
        expected = quartet_shares(genes, sides, trees[0], contrast)
        assert counts[u, v] / 4000 == pytest.approx(expected, abs=0.035)


def test_each_gene_divides_one_vote_among_its_quartets():
    genes, sides, trees = ragged(30, 2)
    fours = [contrast for *_, contrast in contrasts(sides)]
    votes = vote(genes, [[sides.taxa(side) for side in four] for four in fours])
    for four, statistic, excess in zip(fours, *votes):
        shares = [quartet_shares(genes, sides, gene, four) for gene in trees]
        shares = np.array([each for each in shares if each is not None])
        first, mirror = shares.sum(axis=0)
        assert excess == pytest.approx((first - mirror) / len(shares))
        assert statistic == pytest.approx(signed_root(first, mirror), abs=1e-6)


def test_a_gene_puts_a_tip_beside_a_clade_if_a_branch_has_most_of_it_and_nothing_else():
    genes, sides, trees = ragged(60, 3)
    names = {s: {genes.names[i] for i in sides.taxa(s)} for s in range(len(sides.opposite))}
    total = 0
    for tip, side in product(range(12), names):
        if names[tip] & names[side] or len(between := sides.between(tip, side)) < 2:
            continue
        shown, decisive = together(genes, sides, tip, side)
        for (taxa, branches), shows, decides in zip(trees, shown, decisive):
            own = taxa & names[side]
            others = sum(bool(taxa & names[each]) for each in between)
            assert decides == bool(names[tip] <= taxa and own and others >= 2)
            assert shows == (
                decides
                and any(b - own == names[tip] and 2 * len(b & own) > len(own) for b in branches)
            )
        total += shown.sum()
    assert total > 100


@pytest.mark.parametrize("counts", [(20, 0), (30, 10), (168, 110), (435, 771), (55, 50), (9, 9)])
def test_the_g_test_agrees_with_scipy(counts):
    statistic = float(signed_root(*np.array(counts)))
    assert np.sign(statistic) == np.sign(counts[0] - counts[1])
    table = [counts, counts[::-1]]  # twice the statistic of the goodness of fit
    g = stats.chi2_contingency(table, lambda_="log-likelihood").statistic / 2
    assert statistic**2 == pytest.approx(g)
    exact = stats.binomtest(counts[0], sum(counts)).pvalue
    assert np.log(p_value(statistic)) == pytest.approx(np.log(exact), rel=0.05, abs=0.01)


def test_the_p_value_is_corrected_for_every_pair_of_nodes_and_compared_with_alpha():
    text = "".join(random.Random(0).sample([SPECIES] * 84 + [A_TO_G] * 16, 100))
    (p,) = tropcli.find_conflicts(text).p_values
    g = stats.power_divergence([15.5, 0.5], lambda_="log-likelihood")
    assert p == pytest.approx(45 * g.pvalue)
    assert named(tropcli.find_conflicts(text, alpha=p * 1.01)) == [("A", "G")]
    assert named(tropcli.find_conflicts(text, alpha=p * 0.99)) == []


# Planted histories.


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ({A_TO_G: 60}, [("A", "G")]),
        ({AB_TO_JK: 60}, [("A|B", "J|K")]),
        ({A_TO_G: 70, D_TO_K: 40}, [("A", "G"), ("D", "K")]),
        ({A_TO_G: 70, A_TO_J: 40}, [("A", "G"), ("A", "J")]),
    ],
    ids=["tip", "clade", "two", "same taxon twice"],
)
def test_each_history_is_reported_once_with_its_direction_and_genes(others, expected, seed):
    text, ids = histories({SPECIES: 240} | others, seed=seed)
    found = tropcli.find_conflicts(text)
    assert sorted(named(found)) == expected
    for pair, history in zip(expected, others):
        assert overlap(found.genes[named(found).index(pair)], ids[history]) > 0.7


@pytest.mark.parametrize("seed", range(6))
def test_a_move_toward_the_root_names_the_clade_that_was_left(seed):
    def deeper(tree):  # with an outgroup, the other end of the move is most of the tree
        return f"({tree[:-1]},(M,N));"

    text, _ = histories({deeper(SPECIES): 220, deeper(A_TO_BASE): 80}, seed=seed)
    found = tropcli.find_conflicts(text)
    assert named(found) == [("A", "B|C|D|E|F")]
    assert found.clades == (({"A"}, set("GHIJKLMN")),)


def test_an_interchange_is_named_by_clades_of_the_rooted_tree():
    usual, other = "(O,(((A,B),(C,D)),((E,F),G)));", "(O,(((A,B),((E,F),G)),(C,D)));"
    found = tropcli.find_conflicts(histories({usual: 200, other: 80})[0], tree=f"[&R]{usual}")
    assert list(map(set, named(found))) == [{"A|B", "E|F|G"}]


def test_a_history_in_a_twentieth_of_the_genes():
    text, ids = histories({SPECIES: 950, A_TO_G: 50}, branch=1.5)
    found = tropcli.find_conflicts(text)
    assert named(found) == [("A", "G")]
    assert overlap(found.genes[0], ids[A_TO_G]) > 0.7


def test_with_missing_taxa_only_the_genes_that_could_show_it_are_counted():
    text, _ = histories({SPECIES: 400, A_TO_G: 100}, missing=0.2)
    found, trees = tropcli.find_conflicts(text), list(bipartitions(parse(text)))
    assert named(found) == [("A", "G")]
    assert found.genes[0] == tuple(str(i) for i, t in enumerate(trees, 1) if {"A", "G"} in t[1])
    assert found.table()["decisive"] == [sum({"A", "G"} <= taxa for taxa, _ in trees)]


def test_a_clade_keeps_a_member_that_most_genes_lack():
    moved = "(((D,E),F),((((G,((A,B),C)),H),I),((J,K),L)));"
    counts = {SPECIES: 70, moved: 20}
    counts |= {tree.replace("((A,B),C)", "(A,B)"): 2 * n for tree, n in counts.items()}
    assert named(tropcli.find_conflicts(histories(counts, branch=4)[0])) == [("A|B|C", "G")]


@pytest.mark.parametrize("branch", [0.1, 1])
def test_lineage_sorting_alone_is_no_conflict(trop, branch):
    text, _ = histories({SPECIES: 500}, missing=0.1, branch=branch)
    header = "conflict,clade,beside,genes,mirror,decisive,proportion,p_value\n"
    assert trop("conflicts", "-", stdin=text).stdout == header


# Options and kinds of input.

GENES, IDS = histories({SPECIES: 160, A_TO_G: 40})


def with_lengths(text):
    rng = random.Random(0)
    return re.sub(r"(?=[,)])", lambda _: f":{rng.uniform(0.1, 1):.3f}", text)


def test_genes_file_and_summary(trop):
    summary = trop.summary("conflicts", "-", "--genes", "g.csv", "-o", "c.csv", stdin=GENES)
    (row,) = csv.DictReader(Path("c.csv").read_text().splitlines())
    listed = list(csv.DictReader(Path("g.csv").read_text().splitlines()))
    sisters = [i for i, t in enumerate(bipartitions(parse(GENES)), 1) if {"A", "G"} in t[1]]
    assert listed == [{"id": str(i), "conflict": "1"} for i in sisters]
    assert (summary["n_conflicts"], int(row["genes"])) == (1, len(sisters))
    assert float(row["proportion"]) == pytest.approx(len(sisters) / 200)


def test_lengths_names_order_and_threads_do_not_matter(trop):
    expected = trop("conflicts", "-", "--threads", 1, stdin=GENES).stdout
    assert "\n1,A,G," in expected
    assert trop("conflicts", "-", "--threads", 3, stdin=GENES).stdout == expected
    assert trop("conflicts", "-", stdin=with_lengths(GENES)).stdout == expected
    rng, names = random.Random(1), str.maketrans("ABCDEFGHIJKL", "ZYXWVUTSRQPO")
    lines = [newick(shuffled(nested(line), rng)) for line in with_lengths(GENES).split()]
    changed = "\n".join(rng.sample(lines, len(lines))).translate(names)
    assert trop("conflicts", "-", stdin=changed).stdout == expected.translate(names)


@pytest.mark.parametrize(
    "tree",
    [
        SPECIES,
        "((A,B,C),(D,E,F),((G,H,I),(J,K,L)));",
        SPECIES.replace("F", "(F,X)"),
        SPECIES.replace("((J,K),L)", "(J,K)"),
    ],
    ids=["true", "polytomies", "another taxon", "a taxon fewer"],
)
def test_a_given_tree(trop, write, tree):
    result = trop("conflicts", write(GENES), "--tree", write(tree, "tree"))
    assert [(row["clade"], row["beside"]) for row in result.rows] == [("A", "G")]


def test_a_wrong_tree_is_contradicted_by_most_genes():
    table = tropcli.find_conflicts(histories({SPECIES: 200})[0], tree=A_TO_G).table()
    assert (table["clade"], table["beside"]) == (["A"], ["B"])
    assert table["proportion"][0] > 0.8


@pytest.mark.parametrize(("support", "expected"), [(10, 0), (90, 1)])
def test_min_support_removes_a_conflict_that_rests_on_weak_branches(trop, support, expected):
    lines = [SPECIES.replace(")", ")95")] * 80 + [A_TO_G.replace(")", f"){support}")] * 30
    text = with_lengths("\n".join(random.Random(0).sample(lines, len(lines))))
    assert len(trop("conflicts", "-", stdin=text).rows) == 1
    assert len(trop("conflicts", "-", "--min-support", 50, stdin=text).rows) == expected


def test_linked_windows_count_as_fewer_genes(trop):
    lines = histories({SPECIES: 100}, branch=0.5)[0].splitlines(keepends=True)
    windows = [line for line in lines for _ in range(10)]
    linked = trop("conflicts", "-", stdin="".join(windows))
    assert not linked.rows
    assert 8 <= int(re.search(r"counted each (\d+) trees as one", linked.stderr)[1]) <= 13
    random.Random(0).shuffle(windows)
    assert trop("conflicts", "-", stdin="".join(windows)).rows


@pytest.mark.parametrize("branch", [2, 20])
@pytest.mark.parametrize("others", [{A_TO_G: 60}, {A_TO_G: 60, D_TO_K: 60}], ids=["one", "two"])
def test_a_file_sorted_by_history_is_not_taken_for_linked_windows(trop, others, branch):
    text, _ = histories({SPECIES: 120} | others, branch=branch, mixed=False)
    result = trop("conflicts", "-", stdin=text + histories({SPECIES: 120}, branch=branch)[0])
    assert len(result.rows) == len(others)
    assert "Warning" not in result.stderr


@pytest.mark.parametrize("copied", [r"([A-L])", r"(\(D,E\))"], ids=["individuals", "duplication"])
def test_copies_are_pooled(trop, copied):
    text = with_lengths(re.sub(copied, r"(\1,\1)", GENES))
    pooled = trop("conflicts", "-", "--copies", "mean", stdin=text).rows
    assert [(row["clade"], row["beside"]) for row in pooled] == [("A", "G")]
    assert pooled[0]["genes"] == trop("conflicts", "-", stdin=GENES).rows[0]["genes"]


@pytest.mark.parametrize(
    ("text", "options", "phrase"),
    [
        (SPECIES * 5 + A_TO_G * 5, (), "10 genes are too few to test"),
        ("((A,B),C);" * 50, (), "3 taxa cannot conflict"),
        ("id,A|B,A|C,B|C\n" + "".join(f"g{i},1,2,2\n" for i in range(50)), (), "table"),
        (with_lengths(GENES), ("--kind", "posterior"), "posterior sample"),
    ],
    ids=["few genes", "three taxa", "table", "posterior"],
)
def test_refusals(trop, write, text, options, phrase):
    assert phrase in trop.refuses("conflicts", write(text), *options)


@pytest.mark.parametrize("alpha", [0, 1, float("nan")])
def test_alpha_is_a_probability(alpha):
    with pytest.raises(tropcli.TropError, match="between 0 and 1"):
        tropcli.find_conflicts(GENES, alpha=alpha)


# Calibration, and real genes.


def test_the_benchmark_estimates_the_true_tree_from_long_sequences():
    line = next(gene_trees(1, 12, 0, 1, 3))
    true, estimate = parse(line + estimated(line, 0.05, {}, 200_000, np.random.default_rng(0)))
    assert splits(estimate) == splits(true)
    assert estimate.length() == pytest.approx(0.05 * true.length(), rel=0.02)


@pytest.mark.slow
def test_false_alarms_are_rare():
    sets = [null_genes(design, seed) for design in NULLS.values() for seed in range(5)]
    assert sum(bool(tropcli.find_conflicts(text).clades) for text in sets) <= 3


def real(name, schema="newick"):
    path = shared(f"genes/{name}")
    text = gzip.decompress(path.read_bytes()).decode()
    trees = dendropy.TreeList.get(data=text, schema=schema, preserve_underscores=True)
    return tropcli.find_conflicts(path), list(bipartitions(trees))


def count_beside(trees, target, *clades):
    """For each clade, count the genes in which it and `target` are exactly one side of a branch.

    Only genes with some of every clade count, so that missing taxa favour none.
    """
    full = [tree for tree in trees if all(tree[0] & group for group in (target, *clades))]
    return [sum(taxa & (target | clade) in sides for taxa, sides in full) for clade in clades]


@pytest.mark.slow
def test_papionini():
    found, trees = real("papionini.nwk.gz")
    drill, gelada = {"Mandrillus_leucophaeus"}, {"Theropithecus_gelada"}
    assert found.clades == ((drill, gelada),)
    mangabey = {"Cercocebus_atys"}
    counts = count_beside(trees, gelada, drill, mangabey)
    assert counts == [166, 99]
    assert stats.binomtest(counts[0], sum(counts)).pvalue < 0.005
    listed = [tree for name, tree in zip(found.ids, trees) if name in found.genes[0]]
    assert count_beside(listed, gelada, drill, mangabey) == [166, 0]


@pytest.mark.slow
def test_brassicaceae():
    found, trees = real("brassicaceae.nex.gz", "nexus")
    arabidopsis, capsella, outgroup = {"Al", "At"}, {"Cg", "Cr"}, {"Es"}
    assert found.clades == (({"Ch"}, arabidopsis), (capsella, arabidopsis))
    rows = [list(row) for row in zip(found.table()["genes"], found.table()["mirror"])]
    assert rows[0] == count_beside(trees, arabidopsis, {"Ch"}, outgroup) == [772, 441]
    assert rows[1] == count_beside(trees, arabidopsis, capsella, {"Bs"}) == [771, 435]


@pytest.mark.slow
def test_plants():
    found, trees = real("plants_1kp.nwk.gz")

    def genera(text):
        return {name for name in found.tree.taxa if name.split("_")[0] in text.split()}

    gnetales, pines = genera("Ephedra Gnetum Welwitschia"), genera("Cedrus Pinus")
    cypresses = genera("Cunninghamia Juniperus Prumnopitys Sciadopitys Taxus")
    gymnosperms = pines | cypresses | genera("Cycas Ginkgo Zamia")
    assert named(found) == [
        ("|".join(sorted(gnetales)), "|".join(sorted(gymnosperms))),
        ("Dendrolycopodium_obscurum", "Huperzia_squarrosa"),
    ]
    rest = set(found.tree.taxa) - gymnosperms - gnetales
    outside = count_beside(trees, rest, gnetales, pines)
    beside = count_beside(trees, cypresses, gnetales, pines)
    mosses = count_beside(
        trees, *map(genera, ["Huperzia", "Dendrolycopodium", "Pseudolycopodiella"])
    )
    assert outside == [98, 9]
    assert beside == [35, 95]  # so the Gnetales beside the cypresses are not in excess
    assert mosses == [found.table()["genes"][1], found.table()["mirror"][1]]


@pytest.mark.slow
def test_heliconius(trop):
    path, populations = (
        shared("genes/heliconius.nwk.gz"),
        shared("genes/heliconius_populations.tsv"),
    )
    result = trop("conflicts", path, "--taxon-map", populations, "--copies", "mean")
    assert not result.rows
    assert "as linked windows are" in result.stderr
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    members = {}
    for tip, population in map(str.split, populations.read_text().splitlines()):
        members.setdefault(population, set()).add(tip)

    def joins(sides, *two):
        """Whether one side of a branch has most of these two populations, and of no other."""
        return any(
            {name for name, tips in members.items() if 2 * len(side & tips) > len(tips)} == {*two}
            for side in sides
        )

    trees = [sides for _, sides in bipartitions(parse("\n".join(lines)))]
    windows = np.flatnonzero([joins(sides, "flo", "mal") for sides in trees])
    assert (len(windows), sum(joins(sides, "txn", "mal") for sides in trees)) == (33, 0)
    assert ((windows >= 163) & (windows < 205)).sum() == 29  # nearly all in one stretch
    # Shuffling hides the linkage, and the same windows then pass for independent genes.
    random.Random(0).shuffle(lines)
    options = "--taxon-map", populations, "--copies", "mean"
    rows = trop("conflicts", "-", *options, stdin="\n".join(lines)).rows
    assert ("flo", "mal", "37", "0") in [tuple(row.values())[1:5] for row in rows]


def test_two_placements_of_one_clade_name_it_as_the_mover_in_both():
    between = "((A,B),((C,D),(E,F)),(((G,H),I),(J,K)));"
    first, second = (
        "((((A,B),(C,D)),(E,F)),(((G,H),I),(J,K)));",
        "(((C,D),(E,F)),((((A,B),(G,H)),I),(J,K)));",
    )
    result = tropcli.find_conflicts(histories({first: 150, second: 150})[0], tree=between)
    assert sorted(named(result)) == [("A|B", "C|D"), ("A|B", "G|H")]
    assert "1 and 2 are different placements of the clade of 'A', 'B'" in " ".join(
        of_conflicts(result)
    )


def test_the_place_that_a_taxon_left_is_no_conflict_even_if_it_seldom_arrives():
    """Cedar leaves Alder and Birch in the added genes, but few of them make it a sister of two."""
    added = (SAMPLE_DATA / "class_b.nwk").read_text().splitlines()[:50]
    text = (SAMPLE_DATA / "genes.nwk").read_text() + "\n".join(added)
    assert named(tropcli.find_conflicts(text)) == [("Cedar", "Ginkgo|Hazel")]


def test_a_history_beside_the_place_that_a_taxon_left_is_still_found():
    exchanged = "((((A,B),((D,E),F)),C),(((G,H),I),((J,K),L)));"
    arrived = "(((A,B),((D,E),F)),((((G,H),C),I),((J,K),L)));"
    text = histories({SPECIES: 200, exchanged: 70, arrived: 25}, branch=8)[0]
    assert sorted(named(tropcli.find_conflicts(text))) == [("A|B", "D|E|F"), ("C", "G|H")]


def test_the_sentence_gives_the_exact_counts_where_stray_tips_were_allowed():
    usual = "((((A,B),C),((D,E),(M,N))),((((G,H),I),(O,P)),((J,K),(L,F))));"
    moved = "(((D,E),(M,N)),(((((G,H),I),((A,B),C)),(O,P)),((J,K),(L,F))));"
    stray = "(((D,E),(M,N)),(((((G,H),I),(((A,F),B),C)),(O,P)),((J,K),L)));"
    text = histories({usual: 150, moved: 40, stray: 7}, branch=30)[0]
    said = " ".join(of_conflicts(tropcli.find_conflicts(text)))
    assert "47 of 197 genes put the clade of 'A', 'B', 'C' beside" in said
    assert "allow for stray tips; without any, they are 40 against 0." in said
