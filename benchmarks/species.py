"""`trop consensus` beside ASTRAL: ``python -m benchmarks.species``. Needs the public data."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import tropcli
from benchmarks import topology
from benchmarks.harness import PUBLIC, print_table, trop

# ASTRAL-IV's CPU seconds, measured on another machine.
ASTRAL_SECONDS = {"mammals": 10, "buxus": 8, "plants_1kp": 83}
SIMULATIONS = [PUBLIC / "estimated" / f"set{k}" for k in range(6)]


class Match(NamedTuple):
    found: int
    splits: int
    quartet_share: float


def splits_in(newick: str) -> set[topology.Split]:
    return topology.splits(topology.parse(newick)[0])


def against(genes: tropcli.Vectors, truth: Path, tree: Path | None = None) -> Match:
    """How many of the true splits the consensus has, or this `tree` instead."""
    result = tropcli.consensus(genes, tree=tree and tropcli.vectorize(tree, lengths="unit"))
    true = splits_in(truth.read_text())
    return Match(len(splits_in(result.newick()) & true), len(true), result.quartet_share)


def real_set(name: str) -> tuple[Match, Match]:
    """Ours and ASTRAL's tree, against the concatenation tree if there is one, else ASTRAL's."""
    genes = tropcli.vectorize(PUBLIC / "genes" / f"{name}.nwk.gz")
    astral, other = (PUBLIC / "species" / f"{name}.{k}.nwk" for k in ("astral", "concatenation"))
    truth = other if other.exists() else astral
    return against(genes, truth), against(genes, truth, astral)


def true_splits(astral: bool = False) -> int:
    """Over the six simulations."""
    return sum(
        against(
            tropcli.vectorize(f"{path}.nwk.gz"),
            path.with_suffix(".true.nwk"),
            path.with_suffix(".astral.nwk") if astral else None,
        ).found
        for path in SIMULATIONS
    )


def rows() -> Iterator[list[object]]:
    for name in *ASTRAL_SECONDS, "cucurbitales":
        ours, theirs = real_set(name)
        cost = trop("consensus", PUBLIC / "genes" / f"{name}.nwk.gz", "--threads", 1, repeats=3)
        shares = (f"{match.quartet_share:.4f}" for match in (ours, theirs))
        times = f"{cost.seconds:.2f} s", ASTRAL_SECONDS.get(name, "")
        yield [name, ours.splits, ours.found, theirs.found, *shares, *times]
    yield ["estimated", "", true_splits(), true_splits(astral=True), "", "", "", ""]


if __name__ == "__main__":
    warnings.simplefilter("ignore", tropcli.TropWarning)
    headings = "Set", "Splits", "Found", "ASTRAL", "Quartets", "ASTRAL", "Time", "ASTRAL"
    print_table(headings, rows())
