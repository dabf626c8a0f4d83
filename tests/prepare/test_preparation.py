import io
import random

import numpy as np
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import squareform

import tropcli
from benchmarks.topology import parse
from tests import makers
from tests.makers import RAW, V, is_ultrametric, newick, random_tree, simulated
from tests.shared import SAMPLE_DATA
from tropcli.prepare import impute
from tropcli.trees.vectors import rows_of

seeds, sizes = st.integers(0), st.integers(3, 14)


def draw(seed, m):
    return random_tree(random.Random(seed), [f"t{i}" for i in range(m)])


def vector(text, **options):
    return tropcli.vectorize(parse(text), **{"scale": "none"} | options).values[0]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("((A:1,B:1):2,(C:1,D:1):2);", "", [2, 6, 6, 6, 6, 2]),
        ("((A:1,B:1):2,(C:1,D:1):2);", "--scale max", [1 / 3, 1, 1, 1, 1, 1 / 3]),
        ("((A:1,B:1):1,C:2);", "--scale log", np.log(0.1 + np.array([0.6, 1.2, 1.2]))),
        ("(A:1,B:2,C:3,D:4);", " ".join(RAW), [3, 4, 5, 5, 6, 7]),
        ("((A:1,B:-0.5):3,C:4);", " ".join(RAW), [0.5, 8, 6.5]),
        ("((A:1,B:2),C:4);", " ".join(RAW) + " --lengths zero", [3, 5, 6]),
        ("((A:9,B),C);", " ".join(RAW) + " --lengths unit", [2, 3, 3]),
        (V, "--root keep --ultrametric extend --scale none", [4, 10, 10]),
        ("[&R]" + V, "--scale none", [26 / 9, 26 / 3, 26 / 3]),
        ("(O1:1,O2:2,(A:1,B:1):3);", "--outgroup O1,O2 --scale none", [2, 5.5, 5.5, 5.5, 5.5, 3]),
        (
            "((A:1,B:1):1,(C:1,O:9):1);",
            "--outgroup O --ultrametric extend --scale none",
            [2, 6, 38 / 3, 6, 38 / 3, 38 / 3],
        ),
    ],
)
def test_known_vectors(trop, text, options, expected):
    np.testing.assert_allclose(
        trop("vectorize", "-", *options.split(), stdin=text).vectors, [expected]
    )


@given(seeds, sizes)
def test_raw_distances_equal_dendropys(seed, m):
    text = newick(draw(seed, m))
    np.testing.assert_allclose(
        vector(text, ultrametric="none"), makers.dendropy_distances(text)[0], rtol=1e-14
    )


@given(seeds, sizes)
def test_dating_equals_dendropys_midpoint_and_the_naive_formula(seed, m):
    text = newick(draw(seed, m))
    rooted = parse(text)[0]
    rooted.reroot_at_midpoint()
    expected = makers.by_relative_rates(makers.from_dendropy(rooted.seed_node))
    np.testing.assert_allclose(vector(text), list(expected.values()), rtol=1e-12)


@given(seeds, sizes, st.sampled_from(["rates", "extend", "none"]))
def test_the_order_of_children_changes_no_bit(seed, m, dating):
    tree = draw(seed, m)
    other = makers.shuffled(tree, random.Random(seed))
    assert (
        vector(newick(tree), ultrametric=dating) == vector(newick(other), ultrametric=dating)
    ).all()


@given(seeds, sizes, st.sampled_from([(), ("t0",), ("t1", "t2")]))
def test_where_an_unrooted_tree_was_written_from_does_not_matter(seed, m, outgroup):
    text = newick(draw(seed, m))
    moved = parse(text)[0]
    moved.reseed_at(random.Random(seed).choice(moved.internal_nodes()))
    moved.seed_node.edge.length = None
    other = moved.as_string("newick", suppress_rooting=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tropcli.study.study.warn", lambda message: None)
        np.testing.assert_allclose(
            vector(text, outgroup=outgroup), vector(other, outgroup=outgroup), rtol=1e-11
        )


@given(seeds, st.integers(5, 12))
def test_choosing_taxa_is_pruning(seed, m):
    text = newick(draw(seed, m))
    taxa = random.Random(seed).sample([f"t{i}" for i in range(m)], 4)
    pruned = parse(text)[0].extract_tree_with_taxa_labels(taxa).as_string("newick")
    np.testing.assert_allclose(vector(text, taxa=taxa), vector(pruned), rtol=1e-12)


def test_an_outgroup_may_root_a_tree_without_being_measured():
    ab, ac, bc = vector("(A:1,(B:1,O:1):1,C:9);", outgroup="O", taxa=list("ABC"))
    assert ac < ab == bc


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_rounding_leaves_a_clock_tree_a_clock_tree(trop, unit):
    text = f"((A:{0.333333 * unit},B:{0.333333 * unit}):{0.666666 * unit},C:{unit});"
    result = trop("vectorize", "-", "--ultrametric", "require", stdin=text)
    np.testing.assert_allclose(result.vectors, [[2 * unit / 3, 2 * unit, 2 * unit]], rtol=1e-5)
    assert result.vectors[0][1] == result.vectors[0][2]


def test_a_polytomy_is_never_resolved(trop):
    written = trop("vectorize", "-", "--format", "newick", stdin="((A:1,B:1,C:1):1,(D:2,E:2):0);")
    assert written.stdout == "((A:1,B:1,C:1):1,D:2,E:2);\n"


def test_doubtful_rooting_and_negative_lengths_are_counted(trop):
    text = "((A:1,O:2):1,(B:1,P:1):1);((A:1,B:-1):1,C:1);((O:1,P:2):1,(A:1,B:1):1);"
    warnings = " ".join(trop.summary("vectorize", "-", "--outgroup", "O,P", stdin=text)["warnings"])
    for words in (
        "negative branch lengths in 1 tree",
        "not monophyletic in 1 tree",
        "absent from 1 tree",
    ):
        assert words in warnings


PARTIAL = "((A:1,B:1):1,(C:1,D:1):1);((A:1,B:1):1,C:2);((A:1,B:1):1,(C:1,E:1):1);"


@pytest.mark.parametrize(
    ("options", "trees", "taxa"),
    [
        ("", 3, "ABCDE"),
        ("--missing drop-taxa", 3, "ABC"),
        ("--min-occupancy 0.5", 3, "ABC"),
        ("--min-occupancy 0.5 --missing error", 3, "ABC"),
        ("--missing drop-trees --thin 3", 1, "ABCD"),
    ],
)
def test_missing_taxa(trop, options, trees, taxa):
    summary = trop.summary("vectorize", "-", *options.split(), stdin=PARTIAL)
    assert (summary["n_trees"], summary["taxa"]) == (trees, list(taxa))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (PARTIAL, "--missing drop-trees", "none of the 3 trees"),
        (PARTIAL, "--missing error", "lacks 'E'"),
        (PARTIAL + "(A:1,D:1,E:1);", "--missing drop-taxa", "leaves 1 of the 5 taxa"),
        (PARTIAL, "--outgroup d", "nearest names are 'D'"),
        (V, "--ultrametric require", "not ultrametric"),
        (V * 2 + "(X:1,Y:1,Z:1);", "", "never meet"),
    ],
)
def test_refusals(trop, text, options, words):
    assert words in trop.refuses("vectorize", "-", *options.split(), stdin=text)


def test_options_that_contradict_each_other_are_bad_usage(trop):
    assert "only one" in trop.refuses("fw", "-", "--outgroup", "A", "--root", "keep", code=2)


def test_a_skipped_tree_has_no_say_in_the_taxa_or_the_scale(trop):
    text = "((A:1,B:1):1,C:2);((A:1,X:5):1,A:2);"
    summary = trop.summary("vectorize", "-", "--skip-bad", stdin=text)
    assert (summary["taxa"], summary["options"]["scale"]) == (list("ABC"), "none")


def naive_imputation(matrix, guide, medians):
    absent = [x for x in range(len(matrix)) if np.isnan(matrix[x]).sum() == len(matrix) - 1]
    while absent:
        present = [n for n in range(len(matrix)) if n not in absent]
        *_, x, n = min((guide[x, n], medians[x, n], x, n) for x in absent for n in present)
        for j in present:
            matrix[x, j] = matrix[j, x] = max(guide[x, n], matrix[n, j])
        absent.remove(x)
    return squareform(matrix)


@given(seeds)
def test_imputation_keeps_what_was_observed_and_equals_its_naive_twin(seed):
    rng, names = random.Random(seed), list("ABCDEFGH")
    trees = [random_tree(rng, names)] + [random_tree(rng, rng.sample(names, 5)) for _ in range(6)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(impute, "BAND", 30)
        data = tropcli.vectorize(parse("".join(map(newick, trees))), scale="none")
    preparation = rows_of(data).vectorization
    observed, guide = preparation.observed(slice(None)), preparation.guide
    np.testing.assert_array_equal(guide.medians, np.nanmedian(observed, axis=0))
    for row, seen in zip(data.values, observed):
        assert is_ultrametric(row)
        matrices = (squareform(v, checks=False) for v in (seen, guide.heights, guide.medians))
        np.testing.assert_array_equal(row, naive_imputation(*matrices))
    assert data.imputed.tolist() == [0] + [3 / 8] * 6


def test_a_reference_makes_a_shard_agree_with_the_whole(trop, write):
    lines = [
        "((Alder:1,Birch:1):1,Fir:2);\n",
        *(SAMPLE_DATA / "genes.nwk").read_text().splitlines(True),
    ]
    whole = write("".join(lines), "whole")
    trop("vectorize", whole, "-o", "table.csv")
    expected = trop("vectorize", whole).vectors
    assert trop("vectorize", "-", "--reference", whole, stdin=lines[0]).vectors == expected[:1]
    from_table = trop("vectorize", "-", "--reference", "table.csv", stdin=lines[1]).vectors
    assert np.mean(from_table) == pytest.approx(1)
    assert "different taxa" in trop.refuses("vectorize", "-", "--reference", whole, stdin=V)


def test_python_takes_paths_and_both_libraries_trees(write):
    text = simulated(5, rate_noise=0.3)
    expected = tropcli.vectorize(write(text)).values
    for trees in parse(text), Phylo.parse(io.StringIO(text), "newick"), [write(text)]:
        np.testing.assert_array_equal(tropcli.vectorize(trees).values, expected)
    np.testing.assert_array_equal(tropcli.vectorize(parse(text), burnin=3).values, expected[3:])


def test_a_table_is_not_logged_twice(trop):
    table = trop("vectorize", "-", "--scale", "log", stdin=V).stdout
    assert "logged already" in trop.refuses("fw", "-", "--scale", "log", stdin=table)
