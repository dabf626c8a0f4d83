"""``trop vectorize``."""

from typing import TYPE_CHECKING

from tropcli.cli.command import command
from tropcli.cli.options import format_option, tree_inputs

if TYPE_CHECKING:
    from tropcli.cli.run import Run


@command(
    "vectorize",
    "trop vectorize genes.nwk -o genes.csv",
    "trop vectorize genes.nwk --outgroup Chicken --format newick -o dated.nwk",
)
@format_option("a table")
@tree_inputs
def vectorize(run: "Run", format: str | None) -> None:
    """Turn trees into vectors of distances between taxa.

    Each tree is rooted, made ultrametric and scaled, and its missing taxa are imputed. The result
    is a table with one row per tree and one column per pair of taxa, or the prepared trees
    themselves. Commands that need vectors take these steps on their own, so use this one only to
    inspect or save them.
    """
    format = run.choose_format(format, "csv")
    run.write.points(run.output, run.prepared().vectors, format)
