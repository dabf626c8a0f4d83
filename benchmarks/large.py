"""Sets of gene trees too large for DendroPy to simulate in good time, under the same coalescent."""

import math
import random
from collections.abc import Iterator
from pathlib import Path

import tropcli
from benchmarks.harness import WORK

_RATE_NOISE = 0.3


def large_set(n: int, taxa: int, missing: float = 0, seed: int = 0, ratio: float = 5) -> Path:
    """Non-clock gene trees that lack this share of their tips, simulated on first use."""
    path = WORK / f"large_{n}_{taxa}_{missing}_{seed}_{ratio}.nwk"
    if not path.exists():
        WORK.mkdir(parents=True, exist_ok=True)
        with path.with_suffix(".part").open("w") as file:
            file.writelines(gene_trees(n, taxa, missing, seed, ratio))
        path.with_suffix(".part").rename(path)
    return path


def gene_trees(n: int, taxa: int, missing: float, seed: int, ratio: float) -> Iterator[str]:
    """Lines of Newick, from a Yule species tree whose depth is `ratio` coalescent units."""
    species = tropcli.simulate(1, leaves=taxa, ratio=ratio, seed=seed).species_tree
    rng = random.Random(seed)
    tops = [math.inf] * len(species.ages)
    for age, children in zip(species.ages, species.children):
        for child in children:
            tops[child] = age
    for _ in range(n):
        rate = rng.lognormvariate(0, _RATE_NOISE)
        lineages = [[(name, 0.0)] if rng.random() >= missing else [] for name in species.taxa]
        for node in range(taxa, len(tops)):
            here = [lineage for child in species.children[node] for lineage in lineages[child]]
            time = species.ages[node]
            while (k := len(here)) > 1:
                time += rng.expovariate(k * (k - 1) / 2)
                if time >= tops[node]:
                    break
                two = [here.pop(rng.randrange(len(here))) for _ in range(2)]
                texts = (
                    f"{text}:{(time - age) * rate * rng.lognormvariate(0, _RATE_NOISE):.6g}"
                    for text, age in two
                )
                here.append((f"({','.join(texts)})", time))
            lineages.append(here)
        yield lineages[-1][0][0] + ";\n"
