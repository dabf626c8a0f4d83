"""Plants known faults in gene trees, to measure how well they are found."""

import random

import dendropy

FAULTS = "long", "swap", "move"


def plant(genes: dendropy.TreeList, share: float, seed: int) -> dict[int, tuple[str, set[str]]]:
    """Spoil some of the genes in place. Return each one's position, fault and guilty taxa."""
    rng = random.Random(seed)
    chosen = rng.sample(range(len(genes)), round(share * len(genes)))
    kinds = [FAULTS[i % len(FAULTS)] for i in range(len(chosen))]
    return {i: (kind, spoil(genes[i], kind, rng)) for i, kind in zip(chosen, kinds)}


def spoil(gene: dendropy.Tree, kind: str, rng: random.Random) -> set[str]:
    """Lengthen a tip by the tree's diameter, swap it with a distant one, or move it beside that."""
    matrix = gene.phylogenetic_distance_matrix()
    tips = gene.leaf_nodes()
    tip = rng.choice(tips)
    if kind == "long":
        tip.edge.length += max(matrix.distances())
        return {tip.taxon.label}
    tips.sort(key=lambda other: matrix.path_edge_count(tip.taxon, other.taxon))
    far = rng.choice(tips[len(tips) // 2 :])
    if kind == "swap":
        tip.taxon, far.taxon = far.taxon, tip.taxon
        return {tip.taxon.label, far.taxon.label}
    tip.parent_node.remove_child(tip)
    far.edge.length /= 2
    far.new_child(taxon=far.taxon, edge_length=far.edge.length)
    far.add_child(tip)
    far.taxon, tip.edge.length = None, far.edge.length
    gene.suppress_unifurcations()
    return {tip.taxon.label}
