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
COMMANDS = [
    "vectorize --format newick",
    "vectorize --scale log",
    "fw --distances d.csv",
    "fw --bootstrap 2 --penalty 1 --ultrametric none",
    "consensus --bootstrap 2 --collapse 40",
    "vectorize --root consensus",
    "prune --removed r.csv --taxon-report t.csv",
    "outliers",
    "outliers --bandwidth nn",
    "outliers --bandwidth 1e-9",
    "distance",
    "classify train --labels labels --model m.json --centers c.txt",
    "classify train --labels labels --method paper --folds 2",
    "classify train --labels labels --method paper-spread --folds 2",
    "pca --vertices v.txt",
    "cluster --centers c.txt",
    "cluster --method average",
    "sample -n 20",
    "sample -n 20 --center fw --sigma 1 --ultrametric none",
    "volume --ultrametric none",
    "geometry segment",
    "geometry ball --inscribed",
    "geometry hull",
    "geometry det",
    "geometry project --onto data",
]
PLOTS = "fw", "outliers", "distance", "pca", "cluster", "sample -n 20", "volume", "geometry draw"


def check(trop, write, command, data):
    write(data, "data")
    write("".join(f"{i},{'xy'[i % 2]}\n" for i in range(1, 13)) + "data,x\n", "labels")
    result = trop.attempt(*command.split(), "data", "--summary", "s.json")
    if result.exit_code:
        assert (result.exit_code, result.stderr.count("\n"), result.stderr[:6]) == (1, 1, "Error:")
        return
    written = result.stdout + "".join(p.read_text() for p in Path().glob("?.[ct]*"))
    assert not re.search(r"\b(nan|inf)\b|:-", written + result.stderr, re.IGNORECASE)
    if command.split()[0] not in ("volume", "geometry"):  # a flat hull has no log volume
        assert not re.search(r",,(?![\d.]+$)|,$", written, re.MULTILINE)  # but for a blank taxon


@pytest.mark.parametrize("data", SETS.values(), ids=SETS)
@pytest.mark.parametrize("command", COMMANDS)
def test_results(trop, write, command, data):
    check(trop, write, command, data)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "name", ["identical", "all zero", "tiny", "equal points", "points on a line"]
)
@pytest.mark.parametrize("command", PLOTS)
def test_plots(trop, write, command, name):
    check(trop, write, f"{command} --plot plot.svg", SETS[name])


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
