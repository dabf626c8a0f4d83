"""Each command with ten times the trees, and the taxa: ``python -m benchmarks.scaling``."""

from collections.abc import Iterator

from benchmarks.harness import WORK, genes, print_table, trop

SIZES = (1000, 20), (10_000, 20), (1000, 200)


def commands(n: int, taxa: int) -> dict[str, list[object]]:
    one, other, model = genes(n, taxa), genes(n // 10, taxa, seed=1), WORK / "model.json"
    plain = "vectorize", "fw", "outliers", "distance", "pca", "cluster", "sample", "volume"
    return {name: [name, one] for name in plain} | {
        "classify train": ["classify", "train", one, other, "--model", model],
        "classify predict": ["classify", "predict", one, "--model", model],
        "geometry hull": ["geometry", "hull", one],
        "split": ["split", one, "--parts", 4, "--prefix", WORK / "part"],
        "simulate": ["simulate", "--leaves", taxa, "-n", n],
    }


def rows() -> Iterator[list[str]]:
    columns = [commands(*size) for size in SIZES]
    costs = [{name: trop(*arguments) for name, arguments in column.items()} for column in columns]
    for name in columns[0]:
        yield [
            f"`{name}`",
            *(f"{c[name].seconds:.1f} s, {c[name].megabytes:.0f} MB" for c in costs),
        ]


if __name__ == "__main__":
    print_table(["Command", *(f"{n:,} trees, {taxa} taxa" for n, taxa in SIZES)], rows())
