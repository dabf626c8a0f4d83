"""The species tree's search and support, against brute force and ASTRAL-III's values."""

import math
import random
import re
from itertools import combinations, product

import numpy as np
import pytest

import tropcli
from benchmarks.topology import parse, splits
from tests.makers import newick, random_tree, simulated
from tests.shared import ROOT, shared
from tropcli.api.arguments import as_study
from tropcli.estimators.species.joining import starting_tree
from tropcli.estimators.species.regrafting import QuartetScores, regraft
from tropcli.estimators.species.support import QuartetSupport
from tropcli.estimators.species.weights import SETTINGS, weigh_quartets
from tropcli.trees.topology import rooted

CASES = ROOT / "tests/fixtures/cases/species"
NAMES = list("ABCDEFGH")


def patchy_genes(seed, n=12):
    """Random trees with polytomies. All but the first lack some taxa."""
    rng = random.Random(seed)
    return "".join(
        newick(random_tree(rng, rng.sample(NAMES, rng.randint(5, 8) if i else 8))) for i in range(n)
    )


def tree_set(text):
    return as_study(tropcli.vectorize(text)).inferred.trees()


def quartet_weights(text, weighted):
    """For each gene, the weight of each quartet that it resolves, from DendroPy's distances."""
    for gene in parse(text):
        gene.deroot()
        mean = gene.length() / (len(gene.nodes()) - 1)
        matrix = gene.phylogenetic_distance_matrix()
        taxa = {tip.taxon.label: tip.taxon for tip in gene.leaf_nodes()}
        weights = {}
        for a, *others in combinations(taxa, 4):
            pairings = [(frozenset([a, b]), frozenset(others) - {b}) for b in others]
            sums = [sum(matrix(*map(taxa.get, pair)) for pair in p) / mean for p in pairings]
            if (central := (max(sums) - min(sums)) / 2) > 1e-9:
                weight = -math.expm1(-SETTINGS.reliability_rate * central)
                weight *= math.exp(-SETTINGS.decay_rate * min(sums))
                weights[frozenset(pairings[np.argmin(sums)])] = weight if weighted else 1
        yield weights


def resolutions(weights, groups):
    found = np.zeros(3)
    for a, b, c, d in product(*groups):
        for k, pairs in enumerate([(a + b, c + d), (a + c, b + d), (a + d, b + c)]):
            found[k] += weights.get(frozenset(map(frozenset, pairs)), 0)
    return found


@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_quartet_weights_equal_a_brute_force_sum(seed, weighted):
    rng, text, sets = random.Random(seed), patchy_genes(seed), []
    for used in 8, 8, 8, 8, 6, 5:
        taxa = rng.sample(range(8), used)
        sets.append(np.split(np.array(taxa), sorted(rng.sample(range(1, used), 3))))
    ((_, each),) = weigh_quartets(tree_set(text), sets, weighted)
    found = each[..., :3].sum(axis=0)
    genes = list(quartet_weights(text, weighted))
    named = [[[NAMES[i] for i in group] for group in four] for four in sets]
    np.testing.assert_allclose(found, [sum(resolutions(w, four) for w in genes) for four in named])


@pytest.mark.parametrize("seed", range(3))
def test_regrafting_ends_where_no_interchange_gains_weight(seed):
    text = patchy_genes(seed)
    genes, weights = tree_set(text), list(quartet_weights(text, True))
    start = starting_tree(genes)
    best = regraft(QuartetScores(genes), start.neighbours, start.majority[:0])

    def total(tree):
        (own,) = quartet_weights(re.sub(r"([A-Z)])", r"\1:1", tree).replace(":1;", ";"), False)
        return sum(gene.get(quartet, 0) for gene in weights for quartet in own)

    first, last = (
        rooted(genes.names, n)[0].newick(lengths=False) for n in (start.neighbours, best)
    )
    assert total(last) >= total(first)
    for k, j in product(range(1, 6), range(2)):
        (tree,) = parse(last)
        node = tree.internal_nodes()[k]
        child, uncle = node.child_nodes()[j], node.sibling_nodes()[0]
        node.parent_node.add_child(node.remove_child(child))
        node.add_child(node.parent_node.remove_child(uncle))
        assert total(tree.as_string("newick").strip()) <= total(last) + 1e-9


def tips_below(node):
    return frozenset(tip.taxon.label for tip in node.leaf_iter())


def subtrees_around(tree, clade):
    taxa = tips_below(tree.seed_node)
    sides = {side for node in tree for side in (tips_below(node), taxa - tips_below(node))}
    return [
        [s for s in sides if s and s < half and not any(s < other < half for other in sides)]
        for half in (clade, taxa - clade)
    ]


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_support_equals_a_brute_force_count(seed, given):
    text = patchy_genes(seed, 20)
    result = tropcli.consensus(
        text, tree=newick(random_tree(random.Random(seed), NAMES)) if given else None
    )
    (tree,), table = parse(result.newick()), result.table()
    genes, taxa = list(quartet_weights(text, False)), frozenset(NAMES)
    for i, name in enumerate(table["clade"]):
        clade = frozenset(name.split("|"))
        near, far = subtrees_around(tree, clade)
        each = []
        for one, other in product(combinations(near, 2), combinations(far, 2)):
            counts = [resolutions(gene, one + other) for gene in genes]
            own, *others = sum(found / found.sum() for found in counts if found.any())
            each.append([own, *sorted(others, reverse=True)])
        votes = np.mean(each, axis=0)
        assert [table[q][i] for q in ("q1", "q2", "q3")] == pytest.approx(votes / votes.sum())
        if len(each) == 1:
            sides = {frozenset(table["alternative_1"][i].split("|"))}
            sides.add(taxa - next(iter(sides)))
            a = near[0]
            c = next(c for c in far if a | c in sides)
            four = a, c, near[1], far[far[0] == c]
            counts = [resolutions(gene, four) for gene in genes]
            assert sum(x[0] / x.sum() for x in counts if x.any()) == pytest.approx(votes[1])
        unresolved = 0
        for gene in parse(text):
            held, own = tips_below(gene.seed_node), splits(gene)
            ours = clade & held, held - clade
            decisive = all(subtree & held for subtree in near + far)
            conflict = any(all(x & s and x - s for x in ours) for s in own)
            unresolved += decisive and not conflict and own.isdisjoint(ours)
        if given or len(each) == 1:
            assert np.nan_to_num(table["unresolved"][i]) * table["decisive"][i] == pytest.approx(
                100 * unresolved
            )


@pytest.mark.parametrize(
    ("votes", "expected"),
    [
        ((5, 0, 0), (0.9945355, 1.3862944, math.nan, math.nan)),
        ((40, 35, 25), (0.7393803, 0.0987815, 0.17377, 0.1967)),
        ((50, 30, 20), (0.9988266, 0.2778298, 0.00091, 0.1573)),
        ((380, 330, 290), (0.9955861, 0.0719586, 0.00224, 0.1082)),
        ((0, 60_000, 0), (0, 0, 0, 0)),
    ],
)
def test_statistics_equal_astrals(votes, expected):
    found = QuartetSupport(np.array([votes], float), [()])
    assert [*found.local_posterior, *found.coalescent_length] == pytest.approx(
        expected[:2], abs=1e-7
    )
    assert [*found.polytomy_p, *found.asymmetry_p] == pytest.approx(
        expected[2:], abs=6e-5, nan_ok=True
    )


def test_the_options_for_support_and_lengths(trop):
    arguments = "consensus", CASES / "five_taxa.nwk", "--outgroup", "C"
    found = trop(*arguments, "--support", "posterior", "--branch-lengths", "coalescent").stdout
    assert re.fullmatch(r"\(\(\(A,B\)0.9728:0.45020\d+,\(D,E\)0.9638:0.45953\d+\),C\);\n", found)
    assert trop(*arguments, "--support", "quartets").stdout == "(((A,B)0.6053,(D,E)0.6111),C);\n"
    assert "needs the trees' lengths" in trop.refuses(*arguments, "--branch-lengths", "ages")
    assert "independent genes" in trop.refuses(
        "consensus", ROOT / "sample_data/chain.nex", "--support", "quartets"
    )


def test_large_weights_feign_no_certainty():
    trees = ["((A,B),(C,D));"] * 2 + ["((A,C),(B,D));"]
    plain, heavy = (
        tropcli.consensus(
            tropcli.vectorize([mark + t for t in trees], kind="genes", lengths="unit")
        )
        for mark in ("", "[&W 1000] ")
    )
    assert heavy.table()["local_pp"] == pytest.approx(plain.table()["local_pp"])


def bipartitions(text):
    return {"".join(sorted(side)) for side in splits(parse(text)[0])}


@pytest.mark.parametrize(
    ("name", "expected", "warns"),
    [
        ("polytomy", {"EF", "EFG"}, True),
        ("zero_length_ladder", {"EF", "EFG"}, True),
        ("never_together", {"CD", "CDE"}, True),
        ("never_together_renamed", {"CD", "CDE"}, True),
        ("one_shared_taxon", set(), True),
        ("collapsed", {"CDE", "DE"}, False),
        ("weak_support", {"CDE", "CD"}, False),
    ],
)
def test_only_branches_with_evidence_are_shown(trop, name, expected, warns):
    result = trop("consensus", CASES / f"{name}.nwk", "--bootstrap", 3, "--clades", "c.csv")
    assert bipartitions(result.stdout) == expected
    assert ("left as a polytomy" in result.stderr) == warns
    assert min(tropcli.consensus(CASES / f"{name}.nwk").table()["concordant"], default=1) > 0


def test_branches_of_the_least_length_and_even_divisions_resolve_nothing():
    ladder = re.sub(r":0([,)])", r":1e-6\1", (CASES / "zero_length_ladder.nwk").read_text())
    assert bipartitions(tropcli.consensus(ladder).newick()) == {"EF", "EFG"}
    assert bipartitions(tropcli.consensus("((A,B),C,(D,E));((A,C),B,(D,E));" * 4).newick()) == {
        "DE"
    }


def test_collapsed_branches_are_unresolved_and_no_conflict():
    result = tropcli.consensus(CASES / "collapsed.nwk")
    assert result.quartet_share == 1
    for column, value in {"concordance": 40, "unresolved": 60, "rival_1": 0, "q1": 1}.items():
        assert set(result.table()[column]) == {value}


def test_a_concordance_below_an_alternatives_is_explained(trop):
    genes = "((A:1,B:1):1,C:1,D:1);" * 4 + "((A:1,C:1):0.01,B:1,D:1);" * 6
    assert "more trees have an alternative" in trop("consensus", "-", stdin=genes).stderr


def test_introgression_is_mentioned_only_for_significant_asymmetry(trop):
    main, first, second = "((A,B),C,(D,E));", "((A,C),B,(D,E));", "((B,C),A,(D,E));"
    for counts, mentioned in ((24, 3), True), ((15, 12), False), ((19, 8), False):
        # The last has p = 0.034, which the correction for two branches makes insignificant.
        genes = main * 50 + first * counts[0] + second * counts[1]
        assert ("introgression" in trop("consensus", "-", stdin=genes).stderr) == mentioned


def test_a_root_that_all_genes_share_is_kept_unless_a_program_merely_wrote_it():
    text = (CASES / "user_rooted.nwk").read_text()
    result = tropcli.consensus(text)
    assert (result.rooting, result.tree.clades()[-2]) == ("inputs", frozenset("ABCD"))
    assert tropcli.consensus(re.sub(r":[\d.]+\);", ":0);", text)).rooting == "midpoint"
    assert tropcli.consensus(re.sub(r":[\d.]+", "", text)).rooting == "midpoint"
    assert tropcli.consensus(tropcli.vectorize(text, root="midpoint")).rooting == "midpoint"


def test_the_clade_that_a_midpoint_root_makes_has_no_label():
    genes = "((A:1,B:1):9,C:1,(D:1,E:2):1);" * 3
    assert re.sub(r":[\d.]+", "", tropcli.consensus(genes).newick()) == "((A,B)100,(C,(D,E)100));"


def test_a_branch_at_exactly_the_collapse_limit_is_kept():
    genes = "((A,B),C,(D,E));" * 57 + "((A,C),B,(D,E));" * 43
    assert bipartitions(tropcli.consensus(genes, collapse=57).newick()) == {"CDE", "DE"}


@pytest.mark.parametrize("lengths", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_the_topology_depends_on_neither_names_nor_order(seed, lengths):
    rng, genes = random.Random(seed), parse(simulated(9, 14, ratio=1, rate_noise=0.3, seed=seed))
    names = sorted(taxon.label for taxon in genes.taxon_namespace)
    for gene in genes[1:]:
        gene.prune_taxa_with_labels(rng.sample(names, 6))
    lines = genes.as_string(
        "newick", suppress_edge_lengths=not lengths, suppress_rooting=True
    ).split()
    other = dict(zip(names, rng.sample(names, len(names))))
    back = {new: old for old, new in other.items()}
    renamed = re.sub(r"t\d+", lambda name: other[name[0]], "".join(rng.sample(lines, len(lines))))
    found = re.sub(r"t\d+", lambda name: back[name[0]], tropcli.consensus(renamed).newick())
    assert splits(parse(found)[0]) == splits(parse(tropcli.consensus(lines).newick())[0])


@pytest.mark.slow
def test_the_dipsacales_have_astrals_quartet_score():
    genes = tropcli.vectorize(shared("genes/dipsacales_trees.tar.gz"), include="*.tre")
    # ASTRAL maximises this score and reaches 0.878. Weighted quartets give a little less.
    assert 0.87 < tropcli.consensus(genes).quartet_share < 0.8785


@pytest.mark.slow
def test_a_few_genes_with_short_outgroups_do_not_decide_the_deep_branches():
    table = tropcli.consensus(shared("genes/skinks.zip")).table()
    assert np.nanmax(table["q2"] - table["q1"]) < 0.2


def test_branches_without_substitutions_give_neither_support_nor_asymmetry_in_silence(trop):
    real, arbitrary = "((A:1,B:1):0.5,C:1,(D:1,E:1):1);", "((A:1,C:1):1e-6,B:1,(D:1,E:1):1);"
    rival = "((B:1,C:1):0.5,A:1,(D:1,E:1):1);"
    assert "introgression" not in trop("consensus", "-", stdin=real * 60 + arbitrary * 40).stderr
    genes = real * 4 + rival * 3 + real.replace("0.5", "1e-6") * 93
    assert "local_pp falls from 1.00" in trop("consensus", "-q", "-", stdin=genes).stderr
    assert "local_pp" not in trop("consensus", "-q", "-", stdin=real * 90 + arbitrary * 10).stderr


def test_a_wrong_given_tree_is_not_taken_for_introgression(trop, tmp_path):
    main, first, second = "((A,B),C,(D,E));", "((A,C),B,(D,E));", "((B,C),A,(D,E));"
    (given := tmp_path / "given.nwk").write_text(first)
    said = trop("consensus", "-", "--tree", given, stdin=main * 70 + (first + second) * 15).stderr
    assert "the genes favour another resolution" in said
    assert "introgression" not in said and "The search" not in said
