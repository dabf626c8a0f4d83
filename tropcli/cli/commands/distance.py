"""``trop distance``."""

from typing import TYPE_CHECKING

from tropcli.cli.command import command
from tropcli.cli.options import plot_option, tree_inputs
from tropcli.cli.parameters import input_option

if TYPE_CHECKING:
    from tropcli.cli.run import Run


@command(
    "distance",
    "trop distance genes.nwk -o distances.csv --plot heat.png",
    "trop distance genes.nwk --to species.nwk",
)
@input_option(
    "--to",
    "Measure from each input tree to each of these trees, which are prepared in the same "
    "way.  [default: the input itself]",
)
@plot_option("a heat map")
@tree_inputs
def distance(run: "Run", to: str | None, plot: str | None) -> None:
    """Compute the tropical distances between trees.

    Each tree is a vector of the distances between its taxa, and the tropical distance between
    vectors x and y is max(x - y) - min(x - y). The matrix is written row by row, so it need not fit
    in memory.
    """
    from tropcli.trees.metric import map_distances, points_of
    from tropcli.trees.vectors import labelled_points

    study = run.prepared()
    data = study.vectors
    others = run.read.beside(to, study) if to else data
    if plot:
        from tropcli.plots.heatmap import heatmap_figure

        run.write.figure(plot, heatmap_figure(data, others))
    pieces = map_distances(
        lambda rows, block: labelled_points(block, data.ids[rows], (), others.ids),
        points_of(data),
        points_of(others),
    )
    run.write.pieces(run.output, data.ids, pieces, "csv")
    run.say(f"Measured {len(data):,} x {len(others):,} distances.")
