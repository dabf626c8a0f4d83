import csv
import random
import re
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest

import tropcli
from benchmarks import faults, large, pruning, topology
from benchmarks.topology import parse
from tests.commands import GENES
from tests.makers import simulated
from tests.shared import SAMPLE_DATA, shared
from tropcli.api.arguments import as_study
from tropcli.methods.prune.baseline import learn


def tip(tree, name):
    return tree.find_node_with_taxon_label(name)


@pytest.fixture(scope="module")
def text():
    return simulated(100, 16, ratio=50, rate_noise=0.2, seed=4)


def branches_between(tree, held):
    sides = {
        frozenset([c & held, held - c]) for c in topology._clades(tree) if held > c & held > set()
    }
    return lambda a, b: sum(any((a in s) != (b in s) for s in split) for split in sides)


def naive_search(gene, consensus, taxa, norms, threshold):
    """The same greedy search, from DendroPy's distances and sets of names."""
    pairs = {(taxa[a], taxa[b]): i for i, (a, b) in enumerate(zip(*norms.pairs))}
    matrix, settings = gene.phylogenetic_distance_matrix(), norms.settings
    node = {t.taxon.label: t.taxon for t in gene.leaf_nodes()}
    held, found = frozenset(node), {}

    def path(a, b):
        return matrix.patristic_distance(node[a], node[b])

    def scores(held):
        ours, theirs = branches_between(gene, held), branches_between(consensus, held)
        medians = {p: norms.medians[:, i] for p, i in pairs.items() if set(p) <= held}
        rate = np.quantile([path(*p) / m[0] for p, m in medians.items()], 0.45, method="lower")
        z = {
            p: ([path(*p) / rate, ours(*p) - theirs(*p)] - m) * norms.inverse_scales[:, pairs[p]]
            for p, m in medians.items()
        }
        sides = {
            s for c in topology._clades(gene) for s in (c & held, held - c) if held > s > set()
        }

        def across(side):
            return [p for p in z if len(side & set(p)) == 1]

        def misfit(side):
            return np.sqrt(np.mean([z[p] ** 2 for p in across(side)], axis=0))

        level = np.quantile([misfit({name}) for name in held], 0.5, axis=0, method="lower")

        def excess(side):
            own = norms.taxon_baselines[:, np.isin(taxa, list(side))].mean(axis=1)
            return np.maximum(misfit(side) - level - own, 0)

        for side in (s for s in sides if len(s) < len(held) / 2 and len(held - s) >= 3):
            rest = held - side
            joined = [s for s in sides if s < rest and not any(s < t < rest for t in sides)]
            observed, expected = np.mean([[path(*p), medians[p][0]] for p in across(side)], axis=0)
            by_length, by_topology = excess(side)
            if not 1 / settings.rate_shift < observed / (rate * expected) < settings.rate_shift:
                shared = min(excess(min(s, held - s, key=len))[0] for s in joined)
                by_length = max(by_length - shared, 0)
            by_length *= settings.length_weight
            short = [
                min(path(*p) / min(rate, norms.median_rate) - medians[p][0], 0)
                * norms.inverse_scales[0, pairs[p]]
                for p in across(side)
            ]
            if np.mean(np.square(short)) < settings.short_proportion * misfit(side)[0] ** 2:
                by_length = min(by_length, settings.length_limit * by_topology)

            stem = min(
                (path(a, c) + path(b, d) - path(a, b) - path(c, d)) / 2
                for a, b in product(side, side)
                for c, d in combinations(rest, 2)
            )
            width = max(path(*p) for group in (side, rest) for p in product(group, group))
            usual, scale = width, settings.stem_scale * width
            i = taxa.index(min(side))
            if len(side) == 1:
                usual = width * norms.stems[i]
            usual = max(usual, stem - observed + rate * expected)
            usual *= max(norms.median_rate / rate, 1) ** 0.5
            scale = max(scale, settings.own_scale * usual)
            if len(side) == 1:
                reach = [path(min(side), other) - stem for other in rest]
                inward = max(min(reach) / max(reach) - norms.centralities[i], 0)
                scale = max(scale, width * norms.stem_scales[i + 1])
                scale *= 1 + settings.central_discount * inward
            beside = min(joined, key=len) if len(set(map(len, joined))) > 1 else None
            yield by_topology + by_length, side, "misplaced", beside
            yield (stem - usual) / scale, side, "long", None

    while len(held) > 3:
        score, worst, reason, beside = max(scores(held), key=lambda each: each[0])
        if score <= threshold:
            break
        found |= dict.fromkeys(worst, (score, reason, beside))
        held -= worst
    return found


def test_the_search_equals_its_naive_twin():
    genes = parse(simulated(40, 10, ratio=10, rate_noise=0.3))
    faults.plant(genes, 0.5, 0)
    for gene in genes[::3]:
        gene.prune_taxa_with_labels(
            random.Random(0).sample([t.taxon.label for t in gene.leaf_nodes()], 2)
        )
    data = tropcli.vectorize(genes)
    norms = learn(as_study(data).species)
    table = tropcli.prune(data, threshold=1, max_share=1).table()
    texts = [""] * len(norms.consensus.tips)
    for v, (parent, taxon) in reversed(
        list(enumerate(zip(norms.consensus.parents, norms.consensus.tips)))
    ):
        texts[v] = data.taxa[taxon] if taxon >= 0 else f"({texts[v][1:]})"
        texts[parent] += f",{texts[v]}" if v else ""
    assert len(table["id"]) > 15
    assert {frozenset((data.taxa[a], data.taxa[b])) for a, b in zip(*norms.pairs)} == set(
        map(frozenset, combinations(data.taxa, 2))
    )
    assert set(table["reason"]) == {"long", "misplaced"}
    for name, gene in zip(data.ids, genes):
        ours = {table["taxon"][row]: row for row, i in enumerate(table["id"]) if i == name}
        theirs = naive_search(gene, parse(texts[0] + ";")[0], data.taxa, norms, 1)
        assert set(ours) == set(theirs)
        for taxon, (score, reason, beside) in theirs.items():
            assert table["score"][ours[taxon]] == pytest.approx(score)
            assert table["reason"][ours[taxon]] == reason
            if beside and beside.isdisjoint(theirs):  # a tie, or a removed neighbour, is unnamed
                assert table["beside"][ours[taxon]] == "|".join(sorted(beside))


def test_the_sample_faults_go_and_other_trees_stay_byte_for_byte(trop):
    result = trop("prune", GENES, "--removed", "r.csv", "--taxon-report", "t.csv")
    rows = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    gone = {(row["id"], row["taxon"]) for row in rows}
    for fault in csv.DictReader((SAMPLE_DATA / "faults.csv").read_text().splitlines()):
        assert {(fault["id"], taxon) for taxon in fault["taxa"].split()} <= gone
    for i, (old, new) in enumerate(
        zip(GENES.read_text().split(), result.stdout.split(), strict=True), 1
    ):
        lost = {taxon for name, taxon in gone if name == str(i)}
        assert topology._clades(parse(old)[0])[-1] - lost == topology._clades(parse(new)[0])[-1]
        assert (old == new) == (not lost)
    assert sum(
        int(row["removed"]) for row in csv.DictReader(Path("t.csv").read_text().splitlines())
    ) == len(rows)
    assert tropcli.prune(tropcli.vectorize(GENES)).newick() == result.stdout.split()


def test_reasons_protection_and_the_limit(trop, text):
    genes = parse(text)
    for name in "t01", "t09":
        tip(genes[0], name).edge.length += 200
    moved = faults.spoil(genes[1], "swap", random.Random(1))
    table = tropcli.prune(genes).table()
    found = set(zip(table["id"], table["taxon"], table["reason"]))
    assert {("1", "t01", "long"), ("1", "t09", "long")} | {
        ("2", t, "misplaced") for t in moved
    } <= found
    assert tropcli.prune(genes, protect=["t01"]).removed["1"] == ("t09",)
    with pytest.warns(tropcli.TropWarning, match="reached --max-share.*'1', '2'"):
        assert len(tropcli.prune(genes, max_share=0.07).removed["1"]) == 1
    assert "nearest names" in trop.refuses("prune", GENES, "--protect", "Ash")


def test_a_tip_that_is_far_too_long_is_called_long_wherever_it_stands(text):
    genes = parse(text)
    (name,) = faults.spoil(genes[0], "move", random.Random(1))
    assert tropcli.prune(genes).table()["reason"][0] == "misplaced"
    tip(genes[0], name).edge.length += 20 * genes[0].length()
    assert tropcli.prune(genes).table()["reason"][0] == "long"


def test_it_says_nothing_of_vectors_and_takes_a_tree_of_no_length(trop, text):
    flat = re.sub(r":[\d.e-]+", ":0", text.split()[0])
    result = trop("prune", "-", stdin=text + flat)
    assert result.stdout.split()[-1] == flat
    assert not re.search("Rooted|Dated|Scaled|scaling", result.stderr)


def test_a_long_outgroup_and_a_fast_gene_lose_nothing(text):
    genes, rng = parse(text), random.Random(0)
    for gene in genes:
        tip(gene, "t01").edge.length += gene.length() * rng.uniform(0.5, 1)
    before = tropcli.prune(genes).removed
    assert not any("t01" in taxa for taxa in before.values())
    for gene in genes[:10]:
        gene.scale_edges(20)
    assert tropcli.prune(genes).removed == before


@pytest.mark.slow
def test_clean_simulations_lose_few_tips():
    assert pruning.share_removed(pruning.clean_sets(50)) < 0.005


def test_many_taxa_are_judged_on_some_of_their_pairs():
    genes = parse(simulated(20, 150, ratio=100, rate_noise=0.2))
    planted = faults.plant(genes, 0.3, 1)
    removed = tropcli.prune(genes).removed
    assert all(taxa <= set(removed[str(i + 1)]) for i, (_, taxa) in planted.items())
    assert sum(map(len, removed.values())) < 30


def test_shards_equal_one_run(trop):
    shards = trop("split", GENES, "--parts", 3, "--prefix", "p").stdout.split()
    parts = [trop("prune", shard, "--reference", GENES, "--plain").stdout for shard in shards]
    assert "".join(parts) == trop("prune", GENES).stdout


def test_own_names_come_back_in_trees_and_alignments(trop, write, text):
    lines = text.replace("t", "tip").split()[:12]
    lines[3] = lines[3].replace("tip05:", "tip05:999")
    for i, line in enumerate(lines):
        write(line, f"trees/g{i}.nwk")
        write("".join(f">tip{k:02} x\nAC-T\n" for k in range(1, 17)), f"fasta/g{i}.fa")
    names = write("".join(f"tip{k:02}\tS{k}\n" for k in range(1, 17)), "map")
    folders = "--alignments", "fasta", "--alignments-output", "clean"
    result = trop(
        "prune", "trees", "--taxon-map", names, *folders, "--removed", "r", "--threshold", 9
    )
    assert Path("r").read_text().splitlines()[1].startswith("g3,S5,")
    assert result.stdout.count("tip05") == 11
    assert Path("clean/g3.fa").read_text() == Path("fasta/g3.fa").read_text().replace(
        ">tip05 x\nAC-T\n", ""
    )
    assert Path("clean/g4.fa").read_text() == Path("fasta/g4.fa").read_text()


def test_trees_without_lengths_and_what_cannot_be_pruned(trop):
    usual, odd = "((((A,B),C),D),E,(F,(G,(H,I))));\n", "(((B,C),D),E,(F,(G,((H,A),I))));\n"
    assert trop("prune", "-", stdin=usual * 9 + odd).stdout == usual * 9 + odd.replace("(H,A)", "H")
    assert "too few" in trop.refuses("prune", "-", stdin=usual * 3)
    assert "Give the trees" in trop.refuses("prune", "-", stdin=trop("vectorize", GENES).stdout)


def test_a_set_of_several_blocks_is_pruned_alike_on_any_threads(on_threads, text):
    lines = text.split() * 45
    faulty = {7: "t03", 2500: "t08", 4499: "t12"}
    for row, name in faulty.items():
        lines[row] = lines[row].replace(f"{name}:", f"{name}:999")
    genes = tropcli.vectorize("\n".join(lines))
    (one, _), (three, blocks) = (on_threads(n, tropcli.prune, genes) for n in (1, 3))
    assert blocks["Judging tips"] >= 3
    np.testing.assert_equal(three.table(), one.table())
    removed, written = three.removed, three.newick()
    for row, name in faulty.items():
        assert name in removed[str(row + 1)]
        assert name not in written[row]
    for row in set(range(len(lines))) - set(faulty):  # copies of a gene lose the same tips
        assert removed.get(str(row + 1)) == removed.get(str(101 + row % 100))


def test_what_is_usual_is_learnt_from_all_over_a_large_set(notes, text):
    """A tip that is long in the first 500 genes of 2,000 is still unusual."""
    lines = text.split() * 20
    lines[:500] = [line.replace("t05:", "t05:999") for line in lines[:500]]
    removed = tropcli.prune(tropcli.vectorize("\n".join(lines))).removed
    assert "of the 2,000 trees" in notes.text
    assert [name for name, taxa in removed.items() if "t05" in taxa] == [
        str(i) for i in range(1, 501)
    ]


def test_shares_count_only_the_tips_that_are_present(text):
    genes = parse(text)
    for gene in genes[50:]:
        gene.prune_taxa_with_labels(["t01", "t02"])
    for gene in genes[:5]:
        tip(gene, "t01").edge.length += 200
    found = tropcli.prune(genes)
    first = {name: column[0] for name, column in found.taxon_report().items()}
    assert first == {
        "taxon": "t01",
        "removed": 5,
        "long": 5,
        "misplaced": 0,
        "present": 50,
        "removed_share": 0.1,
    }
    assert found.summary()["share_removed"] == len(found.table()["id"]) / (50 * 16 + 50 * 14)


def test_three_tips_always_stay():
    found = tropcli.prune(parse(simulated(40, 5, ratio=1)), threshold=1e-6, max_share=1)
    assert max(map(len, found.removed.values())) == 2


def test_only_one_kind_of_tip_is_removed_on_request(trop, text):
    genes = parse(text)
    faults.plant(genes, 0.3, 1)
    both = tropcli.prune(genes).table()
    for reason in "long", "misplaced":
        rows = [i for i, why in enumerate(both["reason"]) if why == reason]
        only = tropcli.prune(genes, only=reason).table()
        assert rows and only["tip"] == [both["tip"][i] for i in rows]
    assert "0 long and" in trop("prune", GENES, "--only", "misplaced").stderr


@pytest.mark.parametrize("factor", [0.05, 0.3, 4])
def test_a_clade_whose_rate_shifts_as_a_whole_costs_no_tips(factor):
    rng, ingroup = random.Random(1), simulated(1, 24, ratio=1000).split()[0].rstrip(";")

    def gene(rate):
        (tree,) = parse(ingroup + ";")
        tree.scale_edges(rate * 0.03 / tree.max_distance_from_root())
        inner = tree.as_string("newick", suppress_rooting=True).strip().rstrip(";")
        text = f"(O1:0.2,O2:0.2,(O3:0.2,(O4:0.2,{inner}:0.05):0.05):0.05);"
        return re.sub(r":([\d.e-]+)", lambda x: f":{float(x[1]) * rng.uniform(0.8, 1.25)}", text)

    assert not tropcli.prune([gene(factor if i < 3 else 1) for i in range(40)]).removed


def test_the_public_conserved_ingroups_keep_their_outgroups():
    assert not tropcli.prune(shared("cases/prune/slow_ingroup.nwk")).removed
    removed = tropcli.prune(shared("genes/skinks.zip")).removed
    assert "AHE-L88.fasta" not in removed
    assert sum("Scincidae" not in name for names in removed.values() for name in names) < 110


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lungfish", "apicomplexa", "buxus"])
def test_long_tips_are_found_in_small_and_noisy_trees(name):
    shared(f"genes/{name}.nwk.gz")  # skips the test if the public data are absent
    assert pruning.on_planted("long05", [(name, seed) for seed in (5, 6, 7, 8)])[0] > 0.7


@pytest.mark.parametrize("copies", ["mean", "closest"])
@pytest.mark.parametrize(
    ("old", "new", "row"),
    [
        ("C:1", "(C.1:0.5,C.2:30):0.5", "long,,C.2"),
        ("H:1", "(H:0.5,C.2:0.5):0.5", "misplaced,H,C.2"),
        ("C:1", "(C.1:0.5,C.2:0.6):0.5", None),
    ],
)
def test_only_the_bad_copy_of_a_gene_is_removed(trop, copies, old, new, row):
    rng, gene = random.Random(0), "((A:1,B:1):1,(C:1,D:1):1,((E:1,F:1):1,(G:1,H:1):1):1);"
    genes = [re.sub(":1", lambda _: f":{rng.uniform(0.9, 1.1):.3f}", gene) for _ in range(30)]
    genes[2] = gene.replace(old, new)
    options = "--taxon-pattern", "^([^.]+)", "--copies", copies, "--removed", "r.csv"
    written = trop("prune", "-", *options, stdin="\n".join(genes)).stdout.split()
    rows = Path("r.csv").read_text().splitlines()[1:]
    assert [re.sub(r"^3,C,[^,]+,", "", each) for each in rows] == ([row] if row else [])
    assert ("C.2" in written[2], written[2].count("C")) == (not row, 1 if row else 2)


def moved(text, name, target):
    """Make a tip the sister of another."""
    (gene,) = parse(text)
    gene.prune_taxa_with_labels([name])
    text = gene.as_string("newick", suppress_rooting=True).strip()
    return re.sub(rf"{target}:([\d.e-]+)", rf"({target}:\1,{name}:\1):0.01", text)


def test_removals_from_one_place_are_called_a_possible_second_history(trop, text):
    lines = text.split()
    distances = parse(lines[0])[0].phylogenetic_distance_matrix()
    names = {taxon.label: taxon for taxon in distances.taxon_iter()}
    far = sorted(names, key=lambda name: -distances.path_edge_count(names["t01"], names[name]))
    same = [moved(line, "t01", far[0]) for line in lines[:10]] + lines[10:]
    result = trop("prune", "-q", "-", "--removed", "r.csv", stdin="\n".join(same))
    assert f"'t01' was removed from beside '{far[0]}' in 10 genes" in result.stderr
    assert "introgression or contamination" in result.stderr and "--protect t01" in result.stderr
    assert Path("r.csv").read_text().count(f",misplaced,{far[0]},t01\n") == 10
    assert not trop("prune", "-q", "-", "--protect", "t01", stdin="\n".join(same)).stderr
    scattered = [moved(line, "t01", name) for line, name in zip(lines, far[:10])] + lines[10:]
    assert not trop("prune", "-q", "-", stdin="\n".join(scattered)).stderr


def test_a_few_hopeless_genes_are_a_note_and_common_long_tips_a_warning(trop, text):
    lines = text.split()
    lines[0] = re.sub(r"(t0[1-6]):", lambda x: f"{x[1]}:{'9' * (2 + int(x[1][2]))}", lines[0])
    said = trop("prune", "-", stdin="\n".join(lines)).stderr
    assert "1 tree reached --max-share" in said and "Warning" not in said
    lines = [
        line.replace(f"t{i % 16 + 1:02}:", f"t{i % 16 + 1:02}:99") for i, line in enumerate(lines)
    ]
    assert (
        "of all tips were removed as long" in trop("prune", "-q", "-", stdin="".join(lines)).stderr
    )


def test_a_tip_that_is_both_long_and_misplaced_is_of_either_kind(text):
    genes = parse(text)
    (name,) = faults.spoil(genes[0], "move", random.Random(1))
    tip(genes[0], name).edge.length += genes[0].length() / 3
    for kind in "long", "misplaced":
        table = tropcli.prune(genes, only=kind).table()
        assert (table["id"][0], table["taxon"][0], table["reason"][0]) == ("1", name, kind)


def test_a_large_moved_clade_goes_whole_and_is_reported(trop):
    def clade(letter, n, first=0):
        if n == 1:
            return f"{letter}{first}"
        return f"({clade(letter, n // 2, first)}:1,{clade(letter, n - n // 2, first + n // 2)}:1)"

    rng, clades = random.Random(0), {x: clade(x, 12 if x == "a" else 6) for x in "abcdefgh"}
    usual = "((({a}:1,{b}:1):1,{c}:1):1,{d}:1,({e}:1,({f}:1,({g}:1,{h}:1):1):1):1);"
    other = "(({b}:2,{c}:1):1,{d}:1,({e}:1,({f}:1,({g}:1,({a}:1,{h}:1):1):1):1):1);"
    genes = "".join((other if i < 12 else usual).format(**clades) for i in range(80))
    genes = re.sub(":1", lambda _: f":{rng.uniform(0.8, 1.2):.3f}", genes)
    said = trop("prune", "-q", "-", "--removed", "r.csv", stdin=genes).stderr
    rows = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert len(rows) == 144 and {row["beside"] for row in rows} == {"h0|h1|h2|h3|h4|h5"}
    assert "'h0'" in said and "in 12 genes" in said


@pytest.mark.slow
def test_several_errors_in_a_tree_of_over_a_thousand_tips_go_and_their_neighbours_stay():
    lines = list(large.gene_trees(12, 1200, 0, 0, 5000))
    names = re.findall(r"t\d+", lines[0])
    planted = set(names[50::200])
    swaps = dict(zip(names[50::200], names[650::200] + names[50::200]))
    swapped = re.sub(r"t\d+", lambda x: swaps.get(x[0], x[0]), lines[0])
    assert set(tropcli.prune(swapped, reference="".join(lines)).removed["1"]) == planted
