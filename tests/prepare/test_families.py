"""Splitting gene families, against a reference that tries every root."""

import random

import pytest

import tropcli
from tropcli.api.arguments import as_study


def taxa(tree):
    return {tree[0]} if isinstance(tree[0], str) else taxa(tree[0]) | taxa(tree[1])


def cost(tree):
    if isinstance(tree[0], str):
        return 0
    a, b = taxa(tree[0]), taxa(tree[1])
    return cost(tree[0]) + cost(tree[1]) + bool(a & b) * (1 + (a != a | b) + (b != a | b))


def span(tree):
    return tree[-1] + (0 if isinstance(tree[0], str) else span(tree[0]) + span(tree[1]))


def rootings(a, b):
    """Yield the tree rooted between a and b, and on each branch within a. Lengths come last."""
    length = a[-1] + b[-1]
    yield (a, b, 0), length
    if not isinstance(a[0], str):
        for inside, other in (a[0], a[1]), (a[1], a[0]):
            yield from rootings(inside, (other, (*b[:-1], length), 0))


def cut(tree, pieces):
    if isinstance(tree[0], str):
        return [tree[0]]
    a, b = sorted(tree[:2], key=lambda side: (-len(taxa(side)), span(side)))
    if taxa(a) & taxa(b):
        pieces.append(cut(b, pieces))
        return cut(a, pieces)
    return cut(a, pieces) + cut(b, pieces)


def newick(tree):
    inside = tree[0] if isinstance(tree[0], str) else f"({newick(tree[0])},{newick(tree[1])})"
    return f"{inside}:{tree[-1]}"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(30))
def test_split_trees_have_the_taxa_that_trying_every_root_gives(seed):
    rng = random.Random(seed)
    nodes = [(rng.choice("ABCDEFGHIJKLMNOP"), rng.random()) for _ in range(30)]
    while len(nodes) > 1:
        rng.shuffle(nodes)
        nodes.append((nodes.pop(), nodes.pop(), rng.random()))
    a, b, _ = nodes[0]
    (a, b, _), length = min([*rootings(a, b), *rootings(b, a)], key=lambda x: (cost(x[0]), -x[1]))
    expected = []
    expected.append(cut(((*a[:-1], length), (*b[:-1], length), 0), expected))
    data = tropcli.vectorize(newick(nodes[0]) + ";", copies="closest")
    trees, _ = as_study(data).trees.split_families()
    found = [[name for name, has in zip(data.taxa, row) if has] for row in trees.present]
    assert sorted(found) == sorted(sorted(piece) for piece in expected if len(piece) >= 4)


def test_a_family_has_one_vote_however_many_copies_it_has():
    gene = "(((A:1,B:1):1,C:2):1,(D:1,E:1):2)"
    single = tropcli.consensus(f"{gene};" * 5).table()
    families = tropcli.vectorize(f"(({gene}:1,{gene}:1):1,{gene}:2);" * 5, copies="closest")
    found = tropcli.consensus(families, bootstrap=3).table()
    assert max(x for x in found["local_pp"] if x > 0) == pytest.approx(0.9945355)
    assert max(x for x in single["local_pp"] if x > 0) == pytest.approx(0.9945355)
