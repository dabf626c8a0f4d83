"""A result must not depend on how the trees happen to be written down.

Each entry of `CASES` is run on the original trees and again after each change of `CHANGES`. Both
outputs are reduced to facts, which name trees by id and clades by their original taxa, and the
facts must agree. A new command joins with one entry.
"""

import csv
import io
import json
import math
import random
import re
import tarfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from Bio import Phylo

import tropcli
from benchmarks.topology import parse
from tests.commands import CALLS
from tests.makers import from_dendropy, newick, random_tree, shuffled, simulated

# The sets of trees, each a dictionary from id to tree.


def named(prefix, trees):
    return {f"{prefix}{i:02}": tree for i, tree in enumerate(trees, 1)}


def coalescent(n, leaves=7, **options):
    return [from_dendropy(tree.seed_node) for tree in parse(simulated(n, leaves, **options))]


def with_tips(tree, edit):
    """Replace each tip by edit(name, length), and remove those for which that is None."""
    below, length = tree
    if isinstance(below, str):
        return edit(below, length)
    children = [kept for child in below if (kept := with_tips(child, edit))]
    return (children, length) if len(children) > 1 else (children[0][0], children[0][1] + length)


def faulty_genes():
    """Trees without a clock: one has a very long tip, and two lack a taxon."""
    genes = coalescent(24, ratio=3, rate_noise=0.2, seed=1)
    genes[4] = with_tips(genes[4], lambda name, x: (name, x * 100 if name == "t3" else x))
    genes[9] = with_tips(genes[9], lambda name, x: None if name == "t1" else (name, x))
    genes[15] = with_tips(genes[15], lambda name, x: None if name == "t6" else (name, x))
    return genes


def two_histories():
    """Trees in a third of which t1 is the sister of t6."""
    usual = "((((t1:1,t2:1):1,t3:2):1,t4:3):1,((t5:1,t6:1):2,t7:3):1);"
    other = "(((t2:2,t3:2):1,t4:3):1,((t5:2,(t6:1,t1:1):1):1,t7:3):1);"
    lines = random.Random(1).sample([usual] * 30 + [other] * 15, 45)
    return [from_dendropy(tree.seed_node) for tree in parse("".join(lines))]


RNG = np.random.default_rng(0)
FIRST, SECOND = (coalescent(12, ratio=5, seed=seed) for seed in (2, 3))
SETS = {
    "genes": named("g", faulty_genes()),
    "hybrids": named("h", two_histories()),
    "clocks": named("c", FIRST + SECOND),
    "first": named("a", FIRST),
    "second": named("b", SECOND),
    "pair": named("p", [FIRST[0], SECOND[0]]),
    "species": named("s", FIRST[:1]),
    "triplets": named("r", [random_tree(RNG, ["t1", "t2", "t3"]) for _ in range(3)]),
}

# The changes. Each takes a set of trees and a name, and stores the trees under that name.

PREFIXES = dict(zip(["t1", "t2", "t3", "t4", "t5", "t6", "t7"], "fbdgaec"))


def as_file(trees, name):
    Path(name).write_text("".join(f"[id={i}]{newick(tree)}\n" for i, tree in trees.items()))


def renamed(trees, name):
    def rename(taxon, length):
        return f"{PREFIXES[taxon]}__{taxon}", length

    as_file({i: with_tips(tree, rename) for i, tree in trees.items()}, name)


def reordered(trees, name):
    order = list(trees)[::-1] if len(trees) < 4 else random.Random(0).sample([*trees], len(trees))
    as_file({i: trees[i] for i in order}, name)


def rotated(trees, name):
    rng = random.Random(0)
    as_file({i: shuffled(tree, rng) for i, tree in trees.items()}, name)


def stretched(tree, factor):
    below, length = tree
    children = below if isinstance(below, str) else [stretched(child, factor) for child in below]
    return children, length * factor


def rescaled(trees, name):
    as_file({i: stretched(tree, FACTORS[rescaled]) for i, tree in trees.items()}, name)


def rescaled_exactly(trees, name):
    """By a power of two, which causes no rounding."""
    as_file({i: stretched(tree, FACTORS[rescaled_exactly]) for i, tree in trees.items()}, name)


def as_folder(trees, name):
    Path(name).mkdir()
    for i, tree in trees.items():
        Path(name, f"{i}.nwk").write_text(newick(tree))


def as_archive(trees, name):
    as_folder(trees, f"{name}.unpacked")
    with tarfile.open(name, "w:gz") as archive:
        archive.add(f"{name}.unpacked", "trees")


FACTORS = {rescaled: 1000, rescaled_exactly: 2**-20}
CHANGES = renamed, reordered, rotated, rescaled, rescaled_exactly, as_folder, as_archive
READERS = {
    "DendroPy": parse,
    "Bio.Phylo": lambda text: list(Phylo.parse(io.StringIO(text), "newick")),
}

# The commands.


@dataclass
class Case:
    """One call of a command.

    Attributes:
        line: The command line. Words that are keys of `SETS` are its inputs. Its outputs are
            standard output and each `.csv` or `.json` file that it names.
        python: Takes the inputs as tree objects and returns what the command prints, as text or as
            a table. It may be None only if another case, or `NO_OBJECTS`, covers the command.
        lengths: Matches the columns that are in the input's unit of length. Others have no unit.
        dimension: The power of that unit in the columns that hold volumes.
        shifted: Whether the points in the table are defined only up to a constant.
        may_differ: For a change, a pattern for the facts that it may rightly alter, and the reason.
        before: A command line to run first.
        slow: Whether `make test` leaves the case out.
    """

    line: str
    python: Callable | None = None
    lengths: str = ""
    dimension: int = 0
    shifted: bool = False
    may_differ: dict = field(default_factory=dict)
    before: str = ""
    slow: bool = False

    @property
    def inputs(self):
        words = f"{self.line} {self.before}".split()
        return [word for word in dict.fromkeys(words) if word in SETS]

    def runs(self, command):
        return any(line.startswith(f"{command} ") for line in (self.line, self.before))


RAW = "--ultrametric none --scale none"
PAIRS = r"t\d\|t\d"
ALL = ".*"
SEARCH = "The seeded search takes another path, and may end at another local optimum."
DRAWS = "The same random numbers fall to other trees or taxa."


def distance_table(trees):
    ids = tropcli.vectorize(trees).ids
    return {"id": ids} | dict(zip(ids, tropcli.distances(trees)))


def training(first, second):
    labels = ["first"] * len(first) + ["second"] * len(second)
    return tropcli.train_classifier([*first, *second], labels)


def newick_lines(vectors):
    return "\n".join(tree.newick() for tree in vectors.trees())


def vector_table(vectors):
    return {"id": vectors.ids} | dict(zip(vectors.columns, vectors.values.T))


CASES = [
    Case("vectorize genes", lambda genes: vector_table(tropcli.vectorize(genes))),
    Case("vectorize genes --root consensus"),
    Case("vectorize clocks", lengths=PAIRS),
    Case(
        "consensus genes --clades clades.csv",
        lambda genes: tropcli.consensus(genes).newick(),
    ),
    Case("consensus genes --branch-lengths substitutions --support posterior", lengths="length"),
    Case("consensus clocks --clades c.csv", lengths="length|age.*"),
    Case(
        "conflicts hybrids --genes members.csv", lambda genes: tropcli.find_conflicts(genes).table()
    ),
    Case(
        "prune genes --removed removed.csv --taxon-report taxa.csv",
        lambda genes: "\n".join(tropcli.prune(genes).newick()),
        lengths="length",
    ),
    Case(
        "compare first second --kind=genes --splits splits.csv",
        lambda *sets: (
            tropcli.compare(*(tropcli.vectorize(own, kind="genes") for own in sets)).table()
            | {"a": ["first"], "b": ["second"]}
        ),
    ),
    Case(
        "report genes -o report.html --summary summary.json",
        may_differ=dict.fromkeys([renamed, reordered, rescaled], ("pca|cluster", SEARCH)),
        slow=True,
    ),
    Case("fw genes --distances d.csv", lambda genes: tropcli.fermat_weber(genes).newick()),
    Case("fw clocks --distances d.csv", lengths="length|distance"),
    Case("outliers genes --taxon-report t.csv", lambda genes: tropcli.find_outliers(genes).table()),
    Case("outliers clocks"),
    Case("distance genes", distance_table),
    Case("distance clocks", lengths=r"c\d+"),
    Case(
        "classify train first second",
        lambda first, second: training(first, second).table(),
        may_differ={
            reordered: ("p_.*", "The folds of the cross-validation are dealt by position.")
        },
    ),
    Case(
        "classify predict clocks --model model",
        lambda clocks, first, second: training(first, second).model.predict(clocks).table(),
        before="classify train first second --model model",
    ),
    Case(
        "pca clocks",
        lambda clocks: tropcli.pca(clocks).table(),
        lengths=r"pc\d|residual",
        may_differ=dict.fromkeys([renamed, reordered, rescaled], (ALL, SEARCH)),
    ),
    Case("cluster clocks", lambda clocks: tropcli.cluster(clocks).table(), lengths="distance"),
    Case("cluster genes -k 3 --method average"),
    Case(
        "sample first -n 5",
        lambda first: newick_lines(tropcli.sample(first, 5).points),
        lengths="length",
        may_differ={reordered: (ALL, DRAWS), renamed: (ALL, "Taxa are added in a random order.")},
    ),
    Case(
        "sample first -n 5 --method walk",
        lambda first: newick_lines(tropcli.sample(first, 5, method="walk").points),
        lengths="length",
        may_differ={reordered: (ALL, DRAWS)},
    ),
    Case(
        f"volume triplets {RAW}",
        lambda trees: tropcli.volume(
            tropcli.vectorize(trees, ultrametric="none", scale="none")
        ).table(),
        lengths="ball_radius",
        dimension=2,
    ),
    Case(
        "simulate --species-tree species -n 5",
        lambda species: "\n".join(tropcli.simulate(5, species_tree=species).gene_trees),
        may_differ={renamed: (ALL, DRAWS)}
        | dict.fromkeys(FACTORS, (ALL, "The species tree's lengths are in coalescent units.")),
    ),
    Case("vectorize part1.shard part2.shard", before="split genes --parts 2 --prefix part"),
    Case("geometry normalize clocks", lengths=PAIRS, shifted=True),
    Case(
        f"geometry det triplets {RAW}",
        lengths="determinant",
        may_differ=dict.fromkeys([renamed, reordered], ("rows", "It lists positions.")),
    ),
    Case(
        "geometry segment pair",
        lengths="length",
        may_differ={reordered: (ALL, "The segment runs from the first tree to the second.")},
    ),
    Case("geometry project second --onto first", lengths=f"{PAIRS}|distance", shifted=True),
    Case(
        f"geometry hyperplane triplets --fit {RAW}",
        lengths="distance",
        may_differ={renamed: ("sector", "Sectors are numbered as the columns are.")},
    ),
    Case(
        "geometry ball first",
        lengths=f"{PAIRS}|radius",
        dimension=20,
        shifted=True,
        may_differ={renamed: (PAIRS, "The least radius is unique, but its centre need not be.")},
    ),
    Case("geometry hull clocks", lengths=PAIRS),
]
EXEMPT = {"geometry draw": "Its only result is a picture, whose axes are the sorted columns."}
# Commands, by their first word, that are not compared with a Python function.
NO_OBJECTS = {
    "geometry": "Its functions take arrays or vectors, and the case of vectorize covers those.",
    "report": "Its function returns only the page, which names its inputs.",
    "split": "It divides files, and has no function.",
}

# From outputs to facts. A fact's key ends with the name of its column, or with "length" or "label".

ROW_NAMES = "id", "clade", "split", "taxon"
ABOUT_THE_INPUT = "inputs", "taxa"  # summary keys that rightly describe the files as they are


def value_of(cell):
    """A number, or else text in which the order of the taxa has no effect."""
    with suppress(ValueError):
        return float(cell)
    if cell.startswith("("):
        return sorted(clade for clade, _ in tree_facts(cell))
    return "|".join(sorted(cell.split("|")))


def tree_facts(text):
    facts = {}
    for node in parse(text)[0]:
        clade = "|".join(sorted(tip.taxon.label for tip in node.leaf_iter()))
        facts[clade, "length"], facts[clade, "label"] = node.edge.length or 0.0, node.label
    return facts


def newick_facts(text):
    """A tree is known by the number in its id, or else by its position."""
    facts = {}
    for position, line in enumerate(text.splitlines(), 1):
        name = re.match(r"\[id=\D(\d+)\]", line)
        for key, value in tree_facts(line).items():
            facts[(int(name[1]) if name else position, *key)] = value
    return facts


def table_facts(rows, shifted):
    facts = {}
    for position, row in enumerate(rows):
        values = {value_of(column): value_of(cell) for column, cell in row.items()}
        if "cluster" in row:  # the numbers are arbitrary, so a cluster is known by its members
            values["cluster"] = sorted(r["id"] for r in rows if r["cluster"] == row["cluster"])
        if shifted:
            point = {pair: x for pair, x in values.items() if re.fullmatch(PAIRS, pair)}
            values |= {pair: x - min(point.values()) for pair, x in point.items()}
        names = [values[column] for column in ROW_NAMES if column in row] or [position]
        assert (*names, next(iter(values))) not in facts, "add the rows' name to ROW_NAMES"
        facts |= {(*names, column): value for column, value in values.items()}
    return facts


def summary_facts(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    facts = {}
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if key not in ABOUT_THE_INPUT:
            facts |= summary_facts(item, (*path, key))
    return facts


def facts_of(text, shifted=False):
    text = re.sub(r"\b[a-z]__", "", text)  # the taxa get their original names back
    if text.startswith("{"):
        return summary_facts(json.loads(text))
    if text.startswith(("(", "[")):
        return newick_facts(text)
    return table_facts(list(csv.DictReader(io.StringIO(text))), shifted)


def as_csv(table):
    def cell(value):
        if isinstance(value, bool | np.bool_):
            return str(value).lower()
        return "" if value != value else value  # NaN is written as an empty cell

    text = io.StringIO()
    csv.writer(text).writerows([table, *zip(*(map(cell, column) for column in table.values()))])
    return text.getvalue()


def in_original_unit(value, column, case, factor):
    if re.fullmatch(case.lengths, column):
        return value / factor
    if re.fullmatch("log_.*volume", column):
        return value - case.dimension * math.log(factor)
    return value / factor**case.dimension if column.endswith("volume") else value


def run(trop, case, store):
    """The facts of all outputs, with the inputs stored by `store` in a folder of their own."""
    Path(store.__name__).mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(store.__name__)
        for name in case.inputs:
            store(SETS[name], name)
        if case.before:
            trop(*case.before.split())
        outputs = {"stdout": trop(*case.line.split(), "--threads", 1).stdout}
        for name in re.findall(r"\S+\.(?:csv|json)\b", case.line):
            outputs[name] = Path(name).read_text()
    return {
        (name, *key): in_original_unit(value, str(key[-1]), case, FACTORS.get(store, 1))
        if isinstance(value, float)
        else value
        for name, text in outputs.items()
        for key, value in facts_of(text, case.shifted).items()
    }


def assert_same(found, expected, but=None):
    """Compare all facts, except those whose key has a part that matches `but`."""

    def agree(a, b):
        if isinstance(a, float) and isinstance(b, float):
            return math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-9)
        return a == b

    triples = [
        (key, found.get(key, "absent"), expected.get(key, "absent"))
        for key in expected | found
        if not (but and any(re.fullmatch(but, str(part)) for part in key))
    ]
    assert len(triples) > 0
    differences = [(key, a, b) for key, a, b in triples if not agree(a, b)]
    assert not differences, f"{len(differences)} facts differ, such as {differences[:3]}"


@pytest.fixture(scope="module")
def originals():
    return {}


@pytest.fixture
def original(trop, case, originals):
    """The facts for the unchanged trees, which are computed once for each case."""
    if case.line not in originals:
        originals[case.line] = run(trop, case, as_file)
    return originals[case.line]


def comparisons():
    for case, change in product(CASES, CHANGES):
        name, marks = f"{case.line}-{change.__name__}", [pytest.mark.slow] * case.slow
        but, _ = case.may_differ.get(change, (None, None))
        if but != ALL:
            yield pytest.param(case, change, but, id=name, marks=marks)


@pytest.mark.parametrize(("case", "change", "but"), list(comparisons()))
def test_a_change_of_form_leaves_the_result(trop, original, case, change, but):
    assert_same(run(trop, case, change), original, but)


@pytest.mark.parametrize("library", READERS)
@pytest.mark.parametrize("case", [case for case in CASES if case.python], ids=lambda c: c.line)
def test_tree_objects_give_what_files_give(original, case, library):
    def objects(trees):
        read = READERS[library]("\n".join(map(newick, trees.values())))
        for tree, name in zip(read, trees):
            tree.label = tree.name = name  # DendroPy's word for it, and Biopython's
        return read

    result = case.python(*(objects(SETS[name]) for name in case.inputs))
    found = facts_of(result if isinstance(result, str) else as_csv(result))
    assert_same(found, {key[1:]: value for key, value in original.items() if key[0] == "stdout"})


@pytest.mark.parametrize("command", CALLS)
def test_every_command_has_a_case_or_a_reason(command):
    cases = [case for case in CASES if case.runs(command)]
    assert bool(cases) != (command in EXEMPT)
    if cases and command.split()[0] not in NO_OBJECTS:
        assert any(case.python for case in cases)


def test_the_genes_give_prune_and_outliers_something_to_find(trop):
    as_file(SETS["genes"], "genes")
    trop("prune", "genes", "--removed", "removed.csv")
    assert "g05,t3," in Path("removed.csv").read_text()
    assert "true" in trop("outliers", "genes").column("outlier")


def test_the_hybrids_have_a_conflict_to_find(trop):
    as_file(SETS["hybrids"], "hybrids")
    assert trop("conflicts", "hybrids").column("clade") == ["t1"]
