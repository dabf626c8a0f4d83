"""Counts the bipartitions of a tree that the gene trees contradict.

The Fermat-Weber tree need not be the species tree, and ``trop fw`` warns when the two clearly
differ. Conflicting bipartitions are taken from an approximate species tree.
"""

import numpy as np

from tropcli.estimators.species.concordance import Concordance, concordance
from tropcli.estimators.species.species_tree import SpeciesTree
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.topology import Layout, rooted

# Conflicting bipartitions are sought in this many gene trees. More take longer and find few more.
_MOST_GENES = 300
# A conflicting bipartition counts only if it is more than this many times as frequent. With a ratio
# nearer 1, short branches would be contradicted by chance.
_FREQUENCY_RATIO = 2


def contradicted(species: SpeciesTree, found: Concordance) -> tuple[int, int]:
    """Return the number of contradicted bipartitions in ``found.tree``, and the total number.

    A bipartition is contradicted if it is incompatible with one that is clearly more frequent among
    the gene trees.
    """
    ours = Layout(found.tree)
    nodes = ours.distinct_branches
    frequencies = np.nan_to_num(found.proportions[np.array(nodes, np.intp) - ours.m, 0])
    if (frequencies * _FREQUENCY_RATIO >= 1).all():
        return 0, len(nodes)
    genes = species.genes
    sample = genes.take(systematic_sample(len(genes), _MOST_GENES)).trees()
    neighbours = species.approximate(_MOST_GENES)
    theirs = Layout(rooted(genes.taxa, neighbours)[0])
    alternatives = np.nan_to_num(concordance(sample, theirs.tree).proportions[:, 0])
    start, stop = theirs.start[theirs.m :], theirs.stop[theirs.m :]
    places, count = theirs.start[: theirs.m], 0
    for node, frequency in zip(nodes, frequencies):
        inside = np.sort(places[ours.taxa_below(node)])
        both = np.searchsorted(inside, stop) - np.searchsorted(inside, start)
        # Two bipartitions are incompatible if all four intersections of their sides have taxa.
        corners = (
            both,
            len(inside) - both,
            stop - start - both,
            ours.m - len(inside) - stop + start + both,
        )
        count += bool(
            (np.all(corners, axis=0) & (alternatives > _FREQUENCY_RATIO * frequency)).any()
        )
    return count, len(nodes)
