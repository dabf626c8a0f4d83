"""``trop fw``."""

from typing import TYPE_CHECKING

import click

import tropcli
from tropcli.cli.command import command
from tropcli.cli.options import clades_option, format_option, plot_option, tree_inputs
from tropcli.cli.parameters import option, output_option

if TYPE_CHECKING:
    from tropcli.cli.run import Run


@command(
    "fw",
    "trop fw genes.nwk --bootstrap 100 --plot centre.png",
    "trop fw run1.t run2.t --burnin 0.25 -o centre.nwk",
)
@option(
    "--bootstrap",
    type=click.IntRange(0),
    metavar="N",
    default=0,
    help="Resample the trees N times, and label clades with their support in percent.",
)
@option(
    "--penalty",
    type=click.FloatRange(0),
    metavar="X",
    default=0,
    help="The weight of a penalty that pulls the centre toward the space of ultrametric trees. "
    "It has no effect if the input is ultrametric.",
)
@format_option("a tree if there are taxa")
@output_option("--distances", "Write each tree's distance from the centre.")
@clades_option
@plot_option("the tree with its concordance and support")
@tree_inputs
def fw(
    run: "Run",
    bootstrap: int,
    penalty: float,
    format: str | None,
    distances: str | None,
    clades: str | None,
) -> None:
    """Find the median tree (tropical Fermat-Weber point).

    The Fermat-Weber point, or centre, minimises the sum of tropical distances to the input trees.
    It is computed exactly: the reported gap is the most by which that sum could exceed the minimum.
    If the prepared trees are ultrametric, as they are by default, the centre is a tree too.

    The centre is not an estimate of the species tree. Use 'trop consensus' for that.
    """
    study = run.prepared(weighs=True)
    data = study.vectors
    center = tropcli.fermat_weber(study, bootstrap=bootstrap, penalty=penalty, seed=run.seed)
    run.plot(center)
    if run.choose_format(format, "newick" if data.taxa else "csv") == "newick":
        run.write.lines(run.output, [center.newick()])
    else:
        run.write.rows(run.output, data, center.point, ["center"], "csv")
    run.write.columns(distances, center.table())
    if clades:
        run.write.columns(clades, center.clade_table())
    run.say(f"Sum of distances to the centre: {center.objective:.10g} (gap {center.gap:.2g}).")
    run.record(**center.summary())
