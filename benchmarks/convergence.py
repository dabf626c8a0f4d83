"""The verdicts of `trop compare` on real MrBayes runs: ``python -m benchmarks.convergence``.

Each simulated alignment is analysed by six runs, which make 15 pairs. The runs take a few minutes,
and are kept in the temporary folder for the next time.
"""

import hashlib
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np

import tropcli
from benchmarks.harness import print_table
from tropcli.api.arguments import as_study
from tropcli.errors import Notices, collecting
from tropcli.estimators.energy import warn_if_inputs_differ

RUNS, BURNIN = 6, 0.25
CACHE = Path(tempfile.gettempdir()) / "trop-convergence"
SEEDS = {"development": range(4), "confirmation": range(4, 12)}
# For each design: the number of generations, and the generations between samples.
DESIGNS = {"Converged": (120_000, 150), "Short": (2_000, 10), "Stuck": (10_000, 25)}


def evolve(taxa: int, sites: int, clock: bool, rng: np.random.Generator) -> np.ndarray:
    """Simulate Jukes-Cantor sequences down a random tree, and return them in a random order."""

    def mutated(sequence: np.ndarray, length: float) -> np.ndarray:
        redrawn = rng.random(sites) < -np.expm1(-4 / 3 * length)
        return np.where(redrawn, rng.integers(4, size=sites), sequence)

    lineages = [rng.integers(4, size=sites)]
    while len(lineages) < taxa:
        lineages.append(lineages[rng.integers(len(lineages))])
        wait = rng.exponential(0.08 / len(lineages))
        lineages = [mutated(own, wait * (1 if clock else rng.exponential())) for own in lineages]
    return rng.permutation(lineages)


def run_mrbayes(design: str, seed: int) -> list[Path]:
    """Return the tree files of six runs on one alignment. Every fourth alignment has a clock.

    For stuck runs, the two halves of the alignment have different trees, which makes islands.
    """
    rng, taxa, clock = np.random.default_rng(seed), 8 + 2 * (seed % 3), seed % 4 == 3
    if design == "Stuck":
        alignment = np.hstack([evolve(taxa + 4, 600, clock, rng) for _ in range(2)])
    else:
        alignment = evolve(taxa, 200, clock, rng)
    rows = "\n".join(f"t{i} {''.join('ACGT'[x] for x in row)}" for i, row in enumerate(alignment))
    generations, interval = DESIGNS[design]
    # Without the moves that prune and regraft, a run seldom leaves the first island that it finds.
    moves = ["ExtSPRClock", "ParsSPRClock"] if clock else ["ExtSPR", "ExtTBR", "ParsSPR"]
    local = "".join(f"propset {move}(Tau,V)$prob=0; " for move in moves if design == "Stuck")
    script = (
        f"#NEXUS\nbegin data; dimensions ntax={len(alignment)} nchar={alignment.shape[1]};\n"
        f"format datatype=dna; matrix\n{rows};\nend;\n"
        f"begin mrbayes; set seed={seed + 1} swapseed=1 autoclose=yes nowarn=yes;\n"
        f"prset statefreqpr=fixed(equal){' brlenspr=clock:uniform' if clock else ''};\n"
        f"mcmcp nruns={RUNS} nchains=1; {local}\n"
        f"mcmc ngen={generations} samplefreq={interval} printfreq={generations} "
        "checkpoint=no;\nend;\n"
    )
    folder = CACHE / hashlib.sha256(script.encode()).hexdigest()[:16]
    if not (folder / "log").exists():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "mb").write_text(script)
        log = subprocess.check_output(["mb", "mb"], cwd=folder, stdin=subprocess.DEVNULL)
        (folder / "log").write_bytes(log)
    return [folder / f"mb.run{run + 1}.t" for run in range(RUNS)]


def topologies(path: Path) -> set[frozenset[frozenset[str]]]:
    """List the unrooted topologies of a run after its burn-in, without using `trop`."""
    import dendropy

    trees = dendropy.TreeList.get(path=path, schema="nexus")
    taxa = frozenset(taxon.label for taxon in trees.taxon_namespace)
    found = set()
    for tree in trees[int(BURNIN * len(trees)) :]:
        clades = (frozenset(tip.taxon.label for tip in node.leaf_iter()) for node in tree)
        found.add(frozenset(taxa - clade if "t0" in clade else clade for clade in clades))
    return found


def pairs_of(design: str, seed: int) -> Iterator[tuple[Path, Path]]:
    """Yield the pairs of runs. Runs count as stuck only if they have no topology in common."""
    runs = run_mrbayes(design, seed)
    visited = {run: topologies(run) if design == "Stuck" else set() for run in runs}
    return ((a, b) for a, b in combinations(runs, 2) if visited[a].isdisjoint(visited[b]))


def outcomes(design: str, seeds: range) -> list[int]:
    """Count the pairs, each verdict, and the pairs that `consensus` would warn against pooling."""
    counts: Counter[str] = Counter()
    for pair in (pair for seed in seeds for pair in pairs_of(design, seed)):
        data = tropcli.vectorize(pair, burnin=BURNIN)
        with collecting(Notices()) as notices:
            warn_if_inputs_differ(data, as_study(data).design)
        counts.update(["pairs", tropcli.compare(data).verdict, *["warned"] * len(notices.warnings)])
    return [counts[key] for key in ("pairs", "agree", "undecided", "differ", "warned")]


if __name__ == "__main__":
    if not shutil.which("mb"):
        sys.exit("This benchmark needs MrBayes: apt-get install mrbayes")
    warnings.simplefilter("ignore", tropcli.TropWarning)
    print_table(
        ["Runs", "Alignments", "Pairs", "`agree`", "`undecided`", "`differ`", "Pooling warned of"],
        (
            [design, f"{len(seeds)}, for {purpose}", *outcomes(design, seeds)]
            for design in DESIGNS
            for purpose, seeds in SEEDS.items()
        ),
    )
