"""``trop volume``."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

import tropcli
from tropcli.choices import VOLUME_METHODS, VOLUME_SPACES
from tropcli.cli.command import command
from tropcli.cli.options import plot_option, tree_inputs
from tropcli.cli.parameters import choice, option, was_typed
from tropcli.errors import count, warn

if TYPE_CHECKING:
    from tropcli.cli.run import Run


@command(
    "volume",
    "trop volume genes.nwk --plot region.png",
    "trop volume posterior.trees --burnin 0.1 --coverage 0.9",
    "trop volume 0,0,0 0,3,1 0,2,5 --plot hull.png",
)
@option(
    "--coverage",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    metavar="P",
    default=0.95,
    help="The probability that a new tree falls in the region.",
)
@choice(
    "--space",
    VOLUME_SPACES,
    "Where to measure. auto chooses tree space for ultrametric trees, whose volume in the torus "
    "is always 0, and the torus for other points.",
)
@choice(
    "--method",
    VOLUME_METHODS,
    "The method in the torus. exact sums the volumes of the polytope's cells. levels is a Monte "
    "Carlo estimate by multilevel splitting. ball is TML's estimate, from the proportion of random "
    "points of the enclosing ball that fall in the polytope. auto uses exact for up to 7 "
    "coordinates if that is quick, and otherwise levels.",
)
@option(
    "-n",
    type=click.IntRange(1),
    metavar="N",
    help="The number of trees or points to sample.  [default: 512 to 32000 trees, according to the "
    "input's size; 32000 points for levels, 100000 for ball]",
)
@plot_option(
    "the region among the input trees, or for 3 or 4 coordinates the polytope in its enclosing ball"
)
@tree_inputs
def volume(
    run: "Run", coverage: float, space: str, method: str, n: int | None, plot: str | None
) -> None:
    """Measure how much of tree space the trees occupy.

    There are two volumes, each with its standard error. The tropical convex hull holds the trees
    between those of the input, but few new ones. The region is every tree within a margin of the
    hull, and holds a new gene tree or posterior sample with the probability --coverage. Compare
    regions only between sets with the same taxa, the same scale and about as many trees.

    For other points, the result is the volume of their hull. It always includes the smallest
    tropical ball that encloses the hull.
    """
    study = run.in_memory(weighs=True)  # the library warns if it does not use the weights
    if plot and (space == "torus" or not study.vectors.ultrametric):
        from tropcli.plots.canvas import require_drawable

        require_drawable(study.vectors.values)
    result = tropcli.volume(
        study, method=method, n=n, seed=run.seed, space=space, coverage=coverage
    )
    if result.space == "torus" and was_typed(run.ctx, "coverage"):
        warn("--coverage applies only to ultrametric trees in tree space, so it was not used")
    run.plot(result)
    run.write.columns(run.output, result.table())
    if result.space == "trees":
        run.say(*_hull_lines(result), *_region_lines(result))
    elif result.reason:
        warn(f"the hull is flat, so its volume is exactly 0: {result.reason}")
    elif result.upper_bound is None:
        run.say(
            f"Volume {result.volume:.6g}, standard error {result.std_error:.2g} ({result.method})."
        )
    run.say(f"The smallest enclosing ball has radius {result.ball.radius:.6g}.")
    run.resolve(method=result.method, n=result.n, space=result.space)
    run.record(**result.summary())


def _hull_lines(result: "tropcli.Volume") -> Iterator[str]:
    yield f"Tree space has {count(result.dimension, 'dimension')} for these taxa."
    if result.reason:
        warn(f"the hull has no volume: {result.reason}")
    elif result.upper_bound is not None:
        yield f"The hull's volume is unknown, but below {result.upper_bound:.3g}."
    else:
        yield (
            f"The hull, which holds the trees between these, has a log volume of "
            f"{result.log_volume:.2f} (standard error {result.log_std_error:.2g}). It grows with "
            "the number of trees."
        )


def _region_lines(result: "tropcli.Volume") -> Iterator[str]:
    if result.coverage is None:
        return
    where = f"within {result.margin:.4g} of the hull" if result.margin else "in the hull itself"
    yield f"A new tree like these falls {where} with a probability of at least {result.coverage:g}."
    if not result.margin:
        yield "So the hull is the region. It holds every input tree, however low --coverage is."
    if result.region_log_volume is None or result.region_log_share is None:
        return
    yield (
        f"That region has a log volume of {result.region_log_volume:.2f} (standard error "
        f"{result.region_log_std_error:.2g}), which is exp({result.region_log_share:.1f}) of all "
        "trees with the same range of node ages."
    )
    varies = "by more than can be estimated from so few"
    if result.region_log_sampling_error is not None:
        varies = f"with a standard deviation of about {result.region_log_sampling_error:.2g}"
    yield (
        "Compare the log volume only between sets with the same taxa, the same scale and about as "
        f"many trees. Between such samples of one population, it would vary {varies}."
    )
