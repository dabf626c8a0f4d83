"""``trop geometry``: one small command for each construction."""

from typing import TYPE_CHECKING

import click

import tropcli
from tropcli.cli.command import command
from tropcli.cli.options import format_option, inputs_argument, plot_option, together, tree_options
from tropcli.cli.parameters import input_option, option, output_option
from tropcli.errors import TropError

if TYPE_CHECKING:
    from tropcli.cli.run import Run

_points = together(
    [
        option("--min-plus", is_flag=True, help="Use the min-plus algebra instead of max-plus."),
        inputs_argument(metavar="POINTS..."),
        tree_options,
    ]
)


@command("normalize", "trop geometry normalize 2,3,4 4,6,9")
@_points
def normalize(run: "Run") -> None:
    """Shift each point so that its first coordinate is 0.

    Adding a constant to every coordinate gives the same tropical point, so this changes only how
    the point is written.
    """
    data = run.in_memory().vectors
    run.write.rows(run.output, data, tropcli.normalize(data.values), data.ids)


@command("det", "trop geometry det 0,0,0 0,2,5 0,3,1")
@output_option(
    "--reordered",
    "Write the matrix with its rows reordered so that the diagonal sums to the determinant.",
)
@_points
def det(run: "Run", min_plus: bool, reordered: str | None) -> None:
    """Compute the tropical determinant of a square matrix.

    The determinant is the largest sum on the diagonal over all orders of the rows (with --min-plus,
    the smallest). The result gives its value, whether the matrix is singular (more than one order
    attains it), and an order that attains it.
    """
    data = run.in_memory().vectors
    result = tropcli.determinant(data.values, min_plus=min_plus)
    run.write.rows(
        reordered, data, data.values[list(result.rows)], [data.ids[row] for row in result.rows]
    )
    run.write.columns(run.output, result.table())
    run.record(**result.summary())


@command(
    "segment",
    "trop geometry segment 0,4,7 0,1,2 --plot segment.png",
    "trop geometry segment first.nwk second.nwk --points 10",
)
@option(
    "--points",
    type=click.IntRange(2),
    metavar="N",
    help="Write N evenly spaced points instead of the ends and bends.",
)
@format_option("trees if both ends are ultrametric trees")
@plot_option("the segment")
@_points
def segment(
    run: "Run", min_plus: bool, points: int | None, format: str | None, plot: str | None
) -> None:
    """Join two points or trees by a tropical line segment.

    The segment is made of straight pieces, and the result lists its ends and bends in order. Every
    point of the max-plus segment between two ultrametric trees is also an ultrametric tree.
    """
    from tropcli.geometry.algebra import sign
    from tropcli.geometry.segment import path

    data = run.in_memory().vectors
    if len(data) != 2:
        raise TropError(
            f"a segment has 2 ends, but the input has {len(data):,}. Give two points or trees"
        )
    (start, end), turn = data.values, sign(min_plus)
    line = turn * path(turn * start, turn * end, points)
    line = line if data.taxa else tropcli.normalize(line)
    trees = data.ultrametric and not min_plus
    if plot:
        from tropcli.plots.space import polytope_figure

        run.write.figure(plot, polytope_figure(data.values, min_plus, marks=line))
    run.write.rows(
        run.output, data, line, format=run.choose_format(format, "newick" if trees else "csv")
    )
    run.record(length=tropcli.distances(data.values)[0, 1])


@command("project", "trop geometry project 0,6,2 --onto '0,0,0;0,3,1;0,2,5' --plot projection.png")
@input_option(
    "--onto",
    "The polytope's vertices: a file, or points joined by ';'.",
    required=True,
    metavar="POINTS",
)
@plot_option("the polytope, the points and their projections")
@_points
def project(run: "Run", min_plus: bool, onto: str) -> None:
    """Project points onto a tropical polytope.

    The result gives each point's projection, its tropical distance from the polytope, and whether
    it lies inside.
    """
    study = run.in_memory()
    data = study.vectors
    vertices = run.read.beside(onto, study).values
    result = tropcli.project(data.values, vertices, min_plus=min_plus)
    run.plot(result)
    columns = {"id": data.ids, **dict(zip(data.columns, result.points.T))}
    run.write.columns(run.output, columns | {"distance": result.distances, "inside": result.inside})
    run.record(n_inside=result.inside.sum())


@command(
    "hyperplane",
    "trop geometry hyperplane 0,-2,-8 --normal 0,-1,-1 --plot hyperplane.png",
    "trop geometry hyperplane 0,0,0 0,3,1 0,2,5 --fit",
)
@input_option(
    "--normal",
    "The hyperplane's normal vector, as one point. The apex of the hyperplane is the "
    "negative of this vector.",
    metavar="POINT",
)
@option(
    "--fit",
    is_flag=True,
    help="Fit the hyperplane that minimises the greatest distance to the points.",
)
@plot_option("the hyperplane, its sectors and the points")
@_points
def hyperplane(run: "Run", min_plus: bool, normal: str | None, fit: bool) -> None:
    """Locate points relative to a tropical hyperplane.

    The result gives each point's distance from the hyperplane and its sector. There is one sector
    per coordinate, numbered from 1, and a point on the hyperplane itself lies in several.
    """
    from tropcli.geometry.hyperplane import normal_and_radius

    if fit == (normal is not None):
        raise click.UsageError("Give either --normal or --fit")
    study = run.in_memory()
    data = study.vectors
    if normal is None:
        fitted, radius = normal_and_radius(data.values, min_plus)
        weights = fitted[None]
        run.record(inscribed_radius=radius)
    else:
        weights = run.read.beside(normal, study).values
    sides = tropcli.hyperplane_sides(data.values, weights, min_plus=min_plus)
    run.record(normal=weights[0], max_distance=sides.distances.max())
    if fit:
        run.say(f"The normal is {','.join(f'{w:.10g}' for w in weights[0])}.")
    run.plot(sides)
    sectors = [" ".join(map(str, in_sector.nonzero()[0] + 1)) for in_sector in sides.sectors]
    run.write.columns(run.output, {"id": data.ids, "distance": sides.distances, "sector": sectors})


@command(
    "ball",
    "trop geometry ball 0,0,0 0,3,1 0,2,5 --inscribed",
    "trop geometry ball 0,0,0,0 --radius 2 --vertices corners.csv --plot ball.png",
)
@option(
    "--inscribed",
    is_flag=True,
    help="Find a largest ball inside the points' tropical convex hull instead.",
)
@option(
    "--radius",
    type=click.FloatRange(0),
    metavar="R",
    help="Describe the ball of radius R around a single input point instead.",
)
@output_option("--vertices", "Write the ball's tropical vertices.")
@plot_option("the ball")
@_points
def ball(
    run: "Run",
    min_plus: bool,
    inscribed: bool,
    radius: float | None,
    vertices: str | None,
    plot: str | None,
) -> None:
    """Find a smallest tropical ball that encloses the points.

    The result gives the ball's radius, volume and centre.
    """
    if inscribed and radius is not None:
        raise click.UsageError("--inscribed and --radius ask for different balls. Give only one")
    data = run.in_memory().vectors
    if radius is not None:
        found = tropcli.Ball(tropcli.normalize(data.values), radius)
    elif inscribed:
        found = tropcli.inscribed_ball(data.values, min_plus=min_plus)
    else:
        found = tropcli.enclosing_ball(data.values)
    if plot:
        from tropcli.plots.space import ball_figure

        run.write.figure(
            plot, ball_figure(found, data.values if radius is None else None, min_plus)
        )
    if vertices:
        run.write.rows(vertices, data, found.vertices(min_plus=min_plus))
    sizes = {"radius": found.radius, "volume": found.volume, "log_volume": found.log_volume}
    row = sizes | dict(zip(data.columns, found.center.tolist()))
    run.write.columns(run.output, {name: [value] for name, value in row.items()})
    run.record(**sizes, center=found.center)


@command(
    "hull", "trop geometry hull points.csv", "trop geometry hull 0,0,0 0,3,1 0,2,5 --classical"
)
@option(
    "--classical",
    is_flag=True,
    help="Write the hull's vertices in the ordinary (Euclidean) sense, without its "
    "lower-dimensional parts. The rest must be a polytrope: convex in both senses.",
)
@_points
def hull(run: "Run", min_plus: bool, classical: bool) -> None:
    """Find the vertices of the tropical convex hull.

    The result is the smallest subset of the points that has the same hull.
    """
    data = run.in_memory().vectors
    if classical:
        run.write.rows(run.output, data, tropcli.polytrope_vertices(data.values, min_plus=min_plus))
    else:
        needed = tropcli.generators(data.values, min_plus=min_plus)
        run.write.rows(run.output, data, data.values[needed], [data.ids[row] for row in needed])


@command("draw", "trop geometry draw 0,-2,2 0,-2,5 0,2,1 0,1,-1 --plot polytope.png")
@input_option("--samples", "Additional points to show, such as the output of 'trop sample'.")
@output_option("--plot", "The figure to write: .png, .svg or .pdf.", required=True)
@_points
def draw(run: "Run", min_plus: bool, samples: str | None, plot: str) -> None:
    """Draw the tropical convex hull of the points.

    The points must have 3 or 4 coordinates. To draw a hyperplane, a ball or a projection, give
    --plot to that command.
    """
    from tropcli.plots.space import polytope_figure

    study = run.in_memory()
    data = study.vectors
    cloud = run.read.beside(samples, study).values if samples else None
    run.write.figure(plot, polytope_figure(data.values, min_plus, cloud=cloud))
    run.write.lines(run.output, [])


@click.group(commands=[normalize, det, segment, project, hyperplane, ball, hull, draw])
def geometry() -> None:
    """Compute and draw basic objects of tropical geometry.

    POINTS can be tables, tree files, or coordinates typed as 0,3,1.
    """
