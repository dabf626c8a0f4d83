"""Degenerate data get a finite answer or a clear message from every command."""

import re
from pathlib import Path

import pytest

from tests.makers import simulated

A, B = "((A:1,B:2):3,(C:4,D:1):1);\n", "((A:1,C:2):3,(B:4,D:1):1);\n"


def scaled(text, factor):
    return re.sub(r":([\d.e-]+)", lambda length: f":{float(length[1]) * factor!r}", text)


SETS = {
    "one tree": A,
    "two trees": A + B,
    "identical": A * 12,
    "stars": "(A:1,B:1,C:1,D:1);\n" * 6 + "(A:2,B:2,C:2,D:2);\n" * 6,
    "three taxa": simulated(12, 3, ratio=1),
    "zero branches": ("((A:0,B:0):1,(C:1,D:1):0);\n" + "((A:1,B:0):0,(C:0,D:1):0);\n" + A) * 4,
    "all zero": "((A:0,B:0):0,C:0);\n" * 12,
    "tiny": scaled(simulated(12, 4), 1e-12),
    "huge": scaled(simulated(12, 4), 1e12),
    "tiny and huge": scaled(simulated(6, 4), 1e-12) + scaled(simulated(6, 4), 1e12),
    "equal points": "0,1,2\n" * 12,
    "points on a line": "".join(f"0,{i % 5}\n" for i in range(12)),
}
POINTS = "equal points", "points on a line"
PLOTTED = "identical", "all zero", "tiny", *POINTS

NEEDS_TAXA = dict.fromkeys(POINTS, "no taxa")
NEEDS_FIVE = dict.fromkeys(["one tree", "two trees"], "too few to estimate a baseline")
NEEDS_CLASSES = {"one tree": "in one class, 'x'", "two trees": "class 'x' has only one tree"}
NEEDS_THREE = dict.fromkeys(["one tree", "two trees"], "3 vertices need at least 3 trees")
NEEDS_REGION = dict.fromkeys(POINTS, "needs ultrametric trees") | dict.fromkeys(
    ["one tree", "two trees", "identical", "stars", "zero branches", "all zero"],
    "at least 4 independent trees",
)
TOO_FLAT = {"points on a line": "3 or 4 coordinates (2 or 3 dimensions), but these have 2"}
TOO_DEEP = dict.fromkeys(["identical", "tiny"], "(2 or 3 dimensions), but these have 6")

# For each command, the sets that it refuses and a phrase of the message. It must accept all others.
RESULTS = {
    "vectorize --format newick": NEEDS_TAXA,
    "vectorize --scale log": dict.fromkeys(["all zero", "points on a line"], "cannot be scaled"),
    "fw --distances d.csv": {},
    "fw --bootstrap 2 --penalty 1 --ultrametric none": NEEDS_TAXA,
    "consensus --bootstrap 2 --collapse 40": NEEDS_TAXA,
    "conflicts --genes g.csv": NEEDS_TAXA
    | dict.fromkeys(["one tree", "two trees"], "too few to test")
    | dict.fromkeys(["three taxa", "all zero"], "3 taxa cannot conflict"),
    "vectorize --root consensus": {},
    "prune --removed r.csv --taxon-report t.csv": NEEDS_FIVE | NEEDS_TAXA,
    "outliers": NEEDS_FIVE,
    "outliers --bandwidth nn": NEEDS_FIVE,
    "outliers --bandwidth 1e-9": NEEDS_FIVE,
    "distance": {},
    "classify train --labels labels --model m.json --centers c.txt": NEEDS_CLASSES,
    "classify train --labels labels --method paper --folds 2": NEEDS_CLASSES,
    "classify train --labels labels --method paper-spread --folds 2": NEEDS_CLASSES,
    "pca --vertices v.txt": NEEDS_THREE,
    "cluster --centers c.txt": {},
    "cluster --method average": {},
    "sample -n 20": {},
    "sample -n 20 --center fw --sigma 1 --ultrametric none": {},
    "sample -n 20 --coverage 0.8": NEEDS_REGION,
    "volume --ultrametric none --space torus": {},
    "volume -n 100 --coverage 0.8": {},
    "geometry segment": {name: "a segment has 2 ends" for name in SETS if name != "two trees"},
    "geometry segment --thin 6": dict.fromkeys(["one tree", "two trees"], "the input has 1"),
    "geometry ball --inscribed": {},
    "geometry hull": {},
    "geometry det": dict.fromkeys(SETS, "needs a square matrix"),
    # Six trees on four taxa make a square matrix.
    "geometry det --thin 2": dict.fromkeys(
        ["one tree", "two trees", "three taxa", "all zero", *POINTS], "needs a square matrix"
    ),
    "geometry project --onto data": {},
}
PLOTS = {
    "fw": {},
    "outliers": {},
    "distance": {},
    "pca": {},
    "cluster": {},
    "sample -n 20": TOO_FLAT,
    "volume": TOO_FLAT,
    "geometry draw": TOO_FLAT | TOO_DEEP,
}


def check(trop, write, command, name, refusal):
    write(SETS[name], "data")
    write("".join(f"{i},{'xy'[i % 2]}\n" for i in range(1, 13)) + "data,x\n", "labels")
    arguments = *command.split(), "data", "--summary", "s.json"
    if refusal:
        message = trop.refuses(*arguments)
        assert (message[:6], message.count("\n")) == ("Error:", 1)
        assert refusal in message
        return
    result = trop(*arguments)
    assert result.stdout or command.startswith("geometry draw")
    written = result.stdout + "".join(p.read_text() for p in Path().glob("?.[ct]*"))
    assert not re.search(r"\b(nan|inf)\b|:-", written + result.stderr, re.IGNORECASE)
    if command.split()[0] not in ("volume", "geometry"):  # a flat hull has no log volume
        assert not re.search(r",,(?![\d.]+$)|,$", written, re.MULTILINE)  # but for a blank taxon


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("command", RESULTS)
def test_results(trop, write, command, name):
    check(trop, write, command, name, RESULTS[command].get(name))


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", PLOTTED)
@pytest.mark.parametrize("command", PLOTS)
def test_plots(trop, write, command, name):
    refusal = PLOTS[command].get(name)
    check(trop, write, f"{command} --plot plot.svg", name, refusal)
    assert refusal or "</svg>" in Path("plot.svg").read_text()


@pytest.mark.parametrize("unit", ["tiny", "huge"])
@pytest.mark.parametrize(
    ("command", "column"), [("outliers", "score"), ("cluster", "cluster"), ("pca", "topology_rank")]
)
def test_units_do_not_matter(trop, unit, command, column):
    factor = 2.0 ** (40 if unit == "huge" else -40)
    genes = simulated(30, 5, ratio=2)
    first, second = (
        trop(command, "-", stdin=text).column(column, float)
        for text in (genes, scaled(genes, factor))
    )
    assert first == pytest.approx(second)
