"""Time and peak memory beside a peer in the same run: ``python -m benchmarks.speed``."""

import shutil
import sys
from collections.abc import Iterator

from benchmarks.harness import PUBLIC, ROOT, WORK, Cost, genes, print_table, run, trop

Row = tuple[str, str, str, str, str]


def peer(*arguments: object) -> Cost:
    return run(sys.executable, "-m", "benchmarks.peers", *arguments)


def verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else 'MISSED'}"


def faster(work: str, ours: Cost, name: str, seconds: float, target: float) -> Row:
    ratio = seconds / ours.seconds
    return (
        work,
        str(ours),
        f"{name}: {seconds:.2f} s",
        f"{ratio:.1f} x faster",
        verdict(f"{target} x", ratio >= target),
    )


def within(work: str, ours: Cost, seconds: float = 0, megabytes: float = 0) -> Row:
    target = f"under {seconds} s" if seconds else f"under {megabytes} MB"
    return (
        work,
        str(ours),
        "",
        "",
        verdict(target, ours.seconds < seconds or ours.megabytes < megabytes),
    )


def reading() -> Iterator[Row]:
    large, out = genes(10_000, 50), WORK / "peer.csv"
    ours = trop("vectorize", large, repeats=3)
    if shutil.which("Rscript"):
        ape = run("Rscript", ROOT / "benchmarks" / "vectorize.R", large, out)
        yield faster("`vectorize`, large set", ours, "R's ape", ape.seconds, 10)
    else:
        print("Skipping ape: install R and r-cran-ape.", file=sys.stderr)
    part = float(peer("dendropy_vectors", large, 500, out).output)
    yield faster("`vectorize`, large set", ours, "DendroPy (500 trees x 20)", 20 * part, 50)
    huge = WORK / "huge.nwk"
    with huge.open("wb") as file:
        for _ in range(10):
            with large.open("rb") as copy:
                shutil.copyfileobj(copy, file)
    yield within(
        "`vectorize`, 100,000 x 50", trop("vectorize", huge, "-o", "/dev/null"), megabytes=600
    )


def centers_and_outliers() -> Iterator[Row]:
    large = genes(10_000, 50)
    table = WORK / "large.npz"
    lungfish = PUBLIC / "tml" / "lungfish.csv.gz"
    if lungfish.exists():
        yield faster(
            "`fw`, lungfish",
            trop("fw", lungfish, repeats=5),
            "HiGHS",
            peer("highs", lungfish).seconds,
            25,
        )
    else:
        print("Skipping lungfish: the public data are absent.", file=sys.stderr)
    trop("vectorize", large, "-o", table)
    ours = trop("fw", large, repeats=3)
    once = float(peer("objective", table).output)
    sums = ours.seconds / once
    yield (
        "`fw`, large set",
        str(ours),
        f"one NumPy objective: {once:.3f} s",
        f"{sums:.0f} of those",
        verdict("at most 150", sums <= 150),
    )
    loop, one, two = map(float, peer("kernel", table).output.split())
    yield (
        "distance kernel, one thread",
        f"{one:.2f} s",
        f"NumPy loop: {loop:.2f} s",
        f"{loop / one:.1f} x faster",
        verdict("5 x", loop / one >= 5),
    )
    yield (
        "distance kernel, two threads",
        f"{two:.2f} s",
        "one thread",
        f"{one / two:.2f} x faster",
        verdict("1.7 x", one / two >= 1.7),
    )
    pairs = float(peer("all_pairs", table).output)
    yield faster(
        "`outliers`, large set",
        trop("outliers", large, repeats=3),
        "NumPy, each pair once",
        pairs,
        6,
    )
    yield within("`outliers`, 100,000 x 10", trop("outliers", genes(100_000, 10)), megabytes=600)


def the_rest() -> Iterator[Row]:
    classes = genes(800, 10, seed=1), genes(800, 10, seed=2)
    yield within(
        "`classify train`, 1,600 x 10", trop("classify", "train", *classes, repeats=3), seconds=3
    )
    yield within("`pca`, 1,000 x 10", trop("pca", genes(1000, 10), repeats=3), seconds=2)
    draws, steps = 10_000, 2000
    ours = trop("sample", "0,0,0;0,3,1;0,2,5", "-n", draws, "--steps", steps, "--threads", 1)
    rate = draws * steps / ours.seconds / 1e6
    yield (
        "hit-and-run on a triangle, one thread",
        str(ours),
        "",
        f"{rate:.0f} million steps a second",
        verdict("1 million", rate >= 1),
    )
    yield start_up()


def start_up() -> Row:
    """The two take turns, since the machine's own drift is as large as the gap between them."""
    turns = [(trop("--help"), run(sys.executable, "-c", "import numpy")) for _ in range(20)]
    ours, numpy = map(min, zip(*turns))
    return faster("`trop --help`", ours, "`import numpy`", numpy.seconds, 1)


if __name__ == "__main__":
    rows = (row for group in (reading, centers_and_outliers, the_rest) for row in group())
    print_table(["Work", "trop", "Peer", "Ratio", "Target"], rows)
