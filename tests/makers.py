"""Random trees as nested lists, and naive twins that work on them.

A tip is (name, length), and an inner node is ([children], length).
"""

from itertools import combinations

import numpy as np

import tropcli
from benchmarks.topology import parse

RAW = "--ultrametric", "none", "--scale", "none"
V = "((A:1,B:2):3,C:4);"
TRIANGLE = np.array([[0.0, 0, 0], [0, 3, 1], [0, 2, 5]])


def random_tree(rng, names, polytomies=True):
    nodes = [(name, rng.uniform(0.1, 2)) for name in names]
    while len(nodes) > 1:
        rng.shuffle(nodes)
        size = min(len(nodes), rng.choice([2, 2, 3]) if polytomies else 2)
        nodes[:size] = [(nodes[:size], rng.uniform(0.1, 2))]
    return nodes[0]


def newick(tree, top=True):
    below, length = tree
    text = below if isinstance(below, str) else f"({','.join(newick(c, False) for c in below)})"
    return text + (";" if top else f":{length!r}")


def shuffled(tree, rng):
    below, length = tree
    if isinstance(below, str):
        return tree
    return rng.sample([shuffled(child, rng) for child in below], len(below)), length


def depths(tree):
    below, _ = tree
    if isinstance(below, str):
        return {below: 0.0}
    return {name: d + child[1] for child in below for name, d in depths(child).items()}


def pair_values(tree, value):
    """For each sorted pair of names, value(depths below their common ancestor, a, b)."""
    below, _ = tree
    if isinstance(below, str):
        return {}
    deep = depths(tree)
    pairs = {pair: value(deep, *pair) for pair in combinations(sorted(deep), 2)}
    for child in below:
        pairs |= pair_values(child, value)
    return dict(sorted(pairs.items()))


def path_lengths(tree):
    return list(pair_values(tree, lambda deep, a, b: deep[a] + deep[b]).values())


def by_relative_rates(tree, age=None):
    below, length = tree
    if isinstance(below, str):
        return {}
    height = np.mean(list(depths(tree).values()))
    age = height if age is None else age * height / (height + length)
    pairs = dict.fromkeys(combinations(sorted(depths(tree)), 2), 2 * age)
    for child in below:
        pairs |= by_relative_rates(child, age)
    return dict(sorted(pairs.items()))


def from_dendropy(node):
    below = [from_dendropy(child) for child in node.child_nodes()]
    return below or node.taxon.label, node.edge.length or 0.0


def dendropy_distances(text):
    """Each tree's path lengths, as DendroPy reads and measures them."""
    rows = []
    for tree in parse(text):
        taxa = sorted((tip.taxon for tip in tree.leaf_nodes()), key=lambda taxon: taxon.label)
        distance = tree.phylogenetic_distance_matrix().patristic_distance
        rows.append([distance(a, b) for a, b in combinations(taxa, 2)])
    return np.array(rows)


def is_ultrametric(vector, slack=1e-9):
    """By the three-point condition."""
    from scipy.spatial.distance import squareform

    d = squareform(np.array(vector) - min(vector))
    return (d[:, None] <= np.maximum(d[:, :, None], d[None]) + slack * d.max()).all()


def simulated(n, leaves=8, **options):
    """Newick text of coalescent trees."""
    return "\n".join(tropcli.simulate(n, leaves=leaves, **options).gene_trees) + "\n"


def staircase(e):
    """A simplex of volume 1 / (e - 1)!."""
    return np.triu(np.ones((e, e)), 1)
