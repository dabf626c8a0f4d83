"""The faults on which PhylteR and TreeShrink were measured, by the public data's script."""

import gzip
import runpy
from functools import cache

from benchmarks.harness import PUBLIC

KINDS = "long05", "long1", "swap", "regraft", "clade3"
Faults = dict[int, set[str]]


def plant(lines: list[str], kind: str, seed: int) -> tuple[list[str], Faults]:
    """Spoil a tenth of the trees. Also return the faulty taxa, by each tree's position from 0."""
    script = runpy.run_path(str(PUBLIC.parent / "tools" / "plant.py"))
    lines, truth = script["plant"](lines, kind, seed)
    return lines, {line - 1: set(taxa) for line, taxa in truth.items()}


@cache
def planted(name: str, kind: str, seed: int) -> tuple[str, Faults]:
    """The same for a public set of genes, as Newick text."""
    text = gzip.decompress((PUBLIC / "genes" / f"{name}.nwk.gz").read_bytes()).decode()
    lines, faults = plant(text.split(), kind, seed)
    return "\n".join(lines), faults
