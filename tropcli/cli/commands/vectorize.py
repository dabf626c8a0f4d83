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
    """Turn trees into ultrametric vectors.

    Roots, dates and scales each tree, and fills in the taxa that it lacks. Writes one row a tree
    and one column a pair of taxa, or the prepared trees themselves. Every other command does the
    same first, so this is needed only to see or keep the vectors.
    """
    format = run.choose_format(format, "csv")
    run.write.points(run.output, run.prepare(), format)
