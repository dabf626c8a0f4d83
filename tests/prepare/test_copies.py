"""Pooled distances and single-copy views of gene families, against all the pairs of tips."""

from itertools import combinations

import numpy as np
import pytest

import tropcli
from tropcli.api.arguments import as_study

TAXA = "ABCDEF"


def family(seed):
    """Return a random family with polytomies, and the path length between every two tips."""
    rng = np.random.default_rng(seed)
    tips = [f"{taxon}_{copy}" for taxon in TAXA for copy in range(rng.integers(2, 7))]
    clades, paths = [(tip, {tip: 0.0}) for tip in tips], {(tip, tip): 0.0 for tip in tips}
    while len(clades) > 1:
        number = min(rng.integers(2, 4), len(clades))
        joined = [(*clades.pop(rng.integers(len(clades))), rng.random()) for _ in range(number)]
        below = [{tip: d + length for tip, d in depths.items()} for _, depths, length in joined]
        for left, right in combinations(below, 2):
            for a in left:
                for b in right:
                    paths[a, b] = paths[b, a] = left[a] + right[b]
        text = ",".join(f"{text}:{length!r}" for text, _, length in joined)
        clades.append((f"({text})", {tip: d for each in below for tip, d in each.items()}))
    return clades[0][0] + ";", paths


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("copies", "pool"), [("mean", np.mean), ("closest", min)])
def test_pooled_distances_equal_those_over_all_pairs_of_tips(seed, copies, pool):
    text, paths = family(seed)
    found = tropcli.vectorize(
        text, taxon_pattern="(.)_", copies=copies, ultrametric="none", scale="none"
    )
    expected = [
        pool([path for (a, b), path in paths.items() if (a[0], b[0]) == pair])
        for pair in combinations(TAXA, 2)
    ]
    assert found.values[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_the_view_of_a_copy_keeps_the_paths_among_its_nearest_copies(seed):
    text, paths = family(seed)
    genes = as_study(tropcli.vectorize(text, taxon_pattern="(.)_", copies="mean")).trees
    views, tips = genes.copy_views(), genes.tips(0)
    assert sorted(node for own in views.judged.values() for node in own.values()) == sorted(tips)
    for view, own in views.judged.items():
        tree = tropcli.vectorize(views.trees.newick(view), ultrametric="none", scale="none")
        for node in own.values():
            others = sorted(
                (name for _, name in tips.values()), key=lambda name: paths[tips[node][1], name]
            )
            nearest = [next(name for name in others if name[0] == taxon) for taxon in TAXA]
            expected = [paths[pair] for pair in combinations(nearest, 2)]
            assert tree.values[0] == pytest.approx(expected, rel=1e-6)
