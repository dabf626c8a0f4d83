"""``trop pca``."""

from typing import TYPE_CHECKING

import click

import tropcli
from tropcli.choices import PCA_METHODS
from tropcli.cli.command import command
from tropcli.cli.options import plot_option, tree_inputs
from tropcli.cli.parameters import choice, input_option, option, output_option

if TYPE_CHECKING:
    from tropcli.cli.run import Run


@command(
    "pca",
    "trop pca genes.nwk --plot map.png --vertices corners.nwk",
    "trop pca genes.nwk --labels chromosomes.csv --plot map.pdf",
)
@option(
    "-k",
    type=click.IntRange(2),
    metavar="N",
    default=3,
    help="The number of vertices of the polytope. The map has N - 1 dimensions.",
)
@choice(
    "--method", PCA_METHODS, "Fit by subgradient descent, or by TML's hit-and-run search (mcmc)."
)
@input_option(
    "--labels",
    "A table with the columns id and class, to colour the plot.  [default: colour by input "
    "file, or else by a clade]",
)
@output_option(
    "--vertices",
    "Write the polytope's vertices, as trees or a table according to the file's extension.",
)
@output_option(
    "--projections",
    "Write each tree's projection, as trees or a table according to the file's extension.",
)
@output_option("--differences", "Write the clades whose frequency or age differs along each axis.")
@plot_option("the triangle, the projections and the vertex trees")
@tree_inputs
def pca(
    run: "Run",
    k: int,
    method: str,
    labels: str | None,
    vertices: str | None,
    projections: str | None,
    differences: str | None,
) -> None:
    """Map the trees in a few dimensions by tropical PCA.

    Tropical principal component analysis searches for the tropical polytope (by default a triangle)
    that is closest to the trees, and projects each tree onto it. The result gives each tree's
    coordinates in the polytope, its distance from the polytope (the residual), the topology of its
    projection, and that topology's rank by frequency.
    """
    from tropcli.reporting import findings

    study = run.grouped()
    classes = run.read.classes(labels, study) if labels else None
    result = tropcli.pca(study, k, method=method, seed=run.seed)
    if differences:
        run.write.columns(differences, result.differences())
    run.plot(result, classes)
    run.write.points(vertices, result.vertices)
    run.write.points(projections, result.projections)
    run.write.columns(run.output, result.table())
    run.say(
        f"The map explains {result.r2:.0%} of the variation (r2 = {result.r2:.3f}). "
        f"The residuals sum to {result.residuals.sum():.6g}."
    )
    for line in findings.of_components(result):
        run.say(line)
    run.record(**result.summary())
