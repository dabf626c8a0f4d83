"""What is said of clusters that no clade sets apart."""

import dendropy
import numpy as np
import pytest

import tropcli
from tests.methods.test_focus import USUAL, genes
from tropcli.api.arguments import as_study
from tropcli.methods.cluster.traits import traits_of
from tropcli.reporting.findings import of_cluster_differences

INSIDE = np.arange(60) < 20


def traits(lines):
    data = tropcli.vectorize("".join(lines))
    return traits_of(data, as_study(data).inferred, INSIDE, ~INSIDE, clades=False)


def test_a_taxon_that_strays_to_various_places_is_named_with_its_distance():
    rest = USUAL.replace("(A,B)", "B")
    shapes = [rest.replace(host, f"({host},A)") for host in "GHIJKLMNOP"] * 2
    change = traits(genes(*shapes, *[USUAL] * 40)).taxon
    assert (change.taxon, change.measure) == ("A", "position")
    tree = dendropy.Tree.get(data=USUAL, schema="newick")
    steps, taxon = (
        tree.phylogenetic_distance_matrix().path_edge_count,
        tree.taxon_namespace.get_taxon,
    )
    assert change.outside == pytest.approx(
        np.mean([steps(taxon("A"), taxon(x)) - 1 for x in "BCD"])
    )
    assert change.inside > 2 * change.outside


def test_a_longer_terminal_branch_is_named_and_a_very_long_one_is_counted():
    lines = genes(*[USUAL] * 60)

    def with_branch(length):
        return [line.replace("G:", f"G:{length}") for line in lines[:20]] + lines[20:]

    assert traits(lines) == ((), (), (0, 0), None, None)
    longer = [x.replace("G:0", "G:3").replace("G:1", "G:4") for x in lines[:20]] + lines[20:]
    assert traits(longer).taxon[:2] == ("G", "branch")
    found = traits(with_branch(9))
    assert (found.long_taxa, found.long_proportions) == (("G",), (1, 0))


def test_two_clusters_with_one_topology_are_said_to_differ_in_ages():
    young, old = (f"(((a:{x},b:{x}):{5 - x},c:5):5,(d:2,e:2):8);" for x in (1, 4))
    other = "(((a:1,d:1):4,c:5):5,(b:2,e:2):8);"
    said = of_cluster_differences(tropcli.cluster(young * 40 + old * 30 + other * 20))[-1]
    assert said.startswith("Cluster 1, compared with cluster 2 alone: no clade")
    assert "node ages differ, most of all for the clade ('a', 'b')" in said
