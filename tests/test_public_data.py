"""Results on the public data, against the paper's figures and independent ones.

A tuned result must be about as good as its peer's, or near its figure in docs/validation.md. The
margins let a constant or a processor change without failing a test.
"""

from collections import defaultdict

import numpy as np
import pytest

import tropcli
from benchmarks import accuracy, pruning, species, topology
from tests.shared import shared
from tropcli.stats.roc import auc

PAPER_OUTLIERS = 0.5639, 0.6307, 0.6970, 0.8790, 0.9985, 1
TML_CLASSIFIER = 0.8028, 0.9492, 0.970966, 0.9996, 1, 1
RANDOM_FOREST = 0.8139, 0.9376, 0.9872, 0.9997, 1, 1

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _needs_the_data():
    shared("")


def test_fermat_weber_objectives():
    lungfish = tropcli.vectorize(shared("tml/lungfish.csv.gz"))
    points = tropcli.vectorize(shared("tml/points.csv"))
    for data, value in (
        (points, 3365.818361512),
        (lungfish, 706.226735486),
        (lungfish.values[:20], 11.520936329),
    ):
        assert tropcli.fermat_weber(data).objective == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("genes/coalescent.nwk.gz", "((((t5,t6),t4),t7),((t8,t9),((t1,t2),t3)));"),
        (
            "tml/lungfish.csv.gz",
            "((Danio,Takifugu),(Callorhinc,(Leucoraja,Scyliorhin)),"
            "((Latimeria,Lungfish),(Xenopus,(Gallus,Homo))));",
        ),
    ],
)
def test_known_centre_trees(name, truth):
    assert topology.splits(accuracy.center_of(shared(name))) == topology.splits(
        topology.parse(truth)[0]
    )


def test_the_mammals_centre_agrees_with_their_consensus():
    agree, disagree = accuracy.mammal_splits()
    assert agree >= 28
    assert disagree <= 3


def test_the_plants_centre_shows_their_quartets():
    assert accuracy.plant_quartets() >= 0.84  # subsets of the genes give 0.841 to 0.884


@pytest.mark.parametrize(
    ("name", "burnin", "words"),
    [("papionini.nwk.gz", 0, "Imputed"), ("pythons_beast.trees.gz", 0.1, "100 burn-in")],
)
def test_reports_say_what_was_done(trop, name, burnin, words):
    assert words in trop("fw", shared(f"genes/{name}"), "--burnin", burnin).stderr


def test_the_consensus_is_as_accurate_as_its_peers():
    assert sum(species.real_set(name)[0].found for name in species.REAL_SETS) >= 164
    ours, _, tree_qmc = species.s100()["All"].mean(axis=0)
    assert ours >= tree_qmc
    assert species.real_set("cucurbitales")[0].found >= 305  # ASTRAL finds 297
    assert species.true_splits() >= 0.99 * 250  # ASTRAL finds 250


@pytest.mark.parametrize("name", species.REAL_SETS)
def test_the_consensus_has_every_branch_that_astral_supports(name):
    found, supported = species.supported_by_astral(name)
    assert found == supported > 25
    ours, astral = species.real_set(name)
    assert ours.quartet_share >= astral.quartet_share - 0.001


def test_a_posterior_is_summed_up_by_its_majority_clades():
    sample = tropcli.vectorize(shared("genes/pythons_beast.trees.gz"), burnin=0.1)
    ages = defaultdict(list)
    for tree in sample.trees():
        for clade, age in zip(tree.clades(), tree.ages[len(tree.taxa) :]):
            ages[clade].append(age)
    found = tropcli.consensus(sample)
    ours = dict(zip(found.tree.clades(), zip(found.tree.ages[33:], found.concordance)))
    majority = [clade for clade in ages if len(sample) / 2 < len(ages[clade])]
    assert len(majority) > 25
    for clade in majority:
        low, high = np.quantile(ages[clade], [0.025, 0.975])
        assert low <= ours[clade][0] <= high
        if len(clade) < 33:
            assert ours[clade][1] == pytest.approx(len(ages[clade]) / len(sample), abs=0.005)


@pytest.mark.parametrize(("name", "misleads"), [("cucurbitales", True), ("coalescent", False)])
def test_the_centre_warns_where_the_genes_contradict_it(trop, name, misleads):
    assert ("trop consensus" in trop("fw", shared(f"genes/{name}.nwk.gz")).stderr) == misleads


@pytest.mark.parametrize(("kind", "least"), [("long05", 0.92), ("swap", 0.78), ("clade3", 0.65)])
def test_pruning_finds_planted_tips(kind, least):
    found, others = pruning.on_planted(kind, [("mammals", 1)])
    assert found >= least
    assert others <= 0.022


def test_pruning_finds_transfers_and_spares_estimated_genes():
    precision, recall = zip(*map(pruning.on_transfers, pruning.TRANSFERS))
    assert min(precision) >= 0.8  # PhylteR's mean is 0.56
    assert np.mean(recall) >= 0.72
    assert pruning.share_removed(f"{path}.nwk.gz" for path in species.SIMULATIONS) < 0.005


def test_gene_families_give_astral_pros_tree(trop):
    tree = trop("consensus", shared("genes/fungi_families.nwk.gz"), "--copies", "closest").stdout
    truth = shared("species/fungi_families.astral-pro.nwk").read_text()
    assert species.splits_in(tree) == species.splits_in(truth)


def test_pooled_individuals_show_introgressed_windows(trop):
    genes = shared("genes/heliconius.nwk.gz")
    names = shared("genes/heliconius_populations.tsv")
    result = trop("outliers", genes, "--taxon-map", names, "--copies", "mean")
    labels = shared("genes/heliconius_labels.csv").read_text().split()[1:]
    odd = [line.split(",")[0] for line in labels if not line.endswith("background")]
    assert auc(np.array(result.column("score", float)), np.isin(result.column("id"), odd)) >= 0.8


def test_dated_viruses_keep_their_root_and_their_years():
    sample = tropcli.vectorize(shared("chains/dengue.nwk.gz"))
    tree = tropcli.consensus(sample).tree
    years = [1994 - int("19" + name[-2:]) for name in tree.taxa]
    np.testing.assert_allclose(tree.ages[:17], years, atol=1e-3)
    for found in tree, tropcli.fermat_weber(sample).tree:
        assert tree.taxa.index("D4Thai63") in found.children[-1]
        assert found.ages[-1] == pytest.approx(71.3, abs=2)


def test_outlier_aucs():
    paper, ours = (
        [accuracy.outlier_auc(r, kind) for r in accuracy.RATIOS] for kind in ("nn", "auto")
    )
    np.testing.assert_allclose(paper, PAPER_OUTLIERS, atol=0.002)
    assert np.mean(ours) >= 0.82
    assert (np.array(ours) >= np.array(PAPER_OUTLIERS) - 0.02).all()


def test_the_published_outliers_of_apicomplexa():
    published, flagged = accuracy.apicomplexa()
    assert published >= 9
    assert flagged <= 30


def test_planted_faults():
    area, right, _, _ = accuracy.given_faults()
    assert area >= 0.91
    assert right >= 0.8


@pytest.mark.parametrize(
    ("ratio", "tml", "forest"), list(zip(accuracy.RATIOS, TML_CLASSIFIER, RANDOM_FOREST))
)
def test_classifier_aucs(ratio, tml, forest):
    assert accuracy.classifier_auc(ratio, "refined") >= max(tml, forest) - 0.002
    assert accuracy.classifier_auc(ratio, "paper") == pytest.approx(tml, abs=0.01)


@pytest.mark.parametrize(
    ("name", "most"), [("sim_R5_species1", 863), ("sim_R1_species1", 1792), ("lungfish", 582)]
)
def test_pca_residuals(name, most):
    assert accuracy.pca_residual(name) <= 1.01 * most


def test_three_clusters_of_points():
    k, right = accuracy.clustered_points()
    assert k == 3
    assert right >= 145
