"""``trop sample``."""

from typing import TYPE_CHECKING

import click

import tropcli
from tropcli.choices import SAMPLE_LAWS, SAMPLE_METHODS
from tropcli.cli.command import command
from tropcli.cli.options import format_option, inputs_argument, plot_option, tree_options
from tropcli.cli.parameters import choice, input_option, option
from tropcli.errors import count

if TYPE_CHECKING:
    from tropcli.api.arguments import Data
    from tropcli.cli.run import Run


@command(
    "sample",
    "trop sample genes.nwk --coverage 0.9 -o draws.nwk --plot draws.png",
    "trop sample genes.nwk --center fw --sigma 0.1 -n 100",
    "trop sample --leaves 8 -n 100",
    "trop sample 0,0,0 0,3,1 0,2,5 -n 1000 --plot draws.png",
)
@option(
    "-n",
    type=click.IntRange(1),
    metavar="N",
    default=1000,
    help="The number of points or trees to draw.",
)
@option(
    "--coverage",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    metavar="P",
    help="Draw uniformly from the region in which a new tree falls with this probability, instead "
    "of from the hull. It is the region that 'trop volume' measures.",
)
@input_option(
    "--center",
    "Concentrate the draws around this centre: a file, a point such as 0,2,0, or fw for the "
    "Fermat-Weber point of the input. It needs --sigma.",
    metavar="X",
)
@option(
    "--sigma", type=float, metavar="S", help="The spread around the centre, as a tropical distance."
)
@choice(
    "--law",
    SAMPLE_LAWS,
    "The distribution around the centre. At distance d, the density is proportional to "
    "exp(-d^2 / (2 S^2)) for gaussian and exp(-d / S) for laplace.",
)
@choice(
    "--method",
    SAMPLE_METHODS,
    "auto chooses a sampler to suit the polytope. extrapolation is TML's hit-and-run "
    "sampler, which needs a full-dimensional simplex. walk steps toward randomly chosen inputs, "
    "and has no known distribution.",
)
@option(
    "--steps",
    type=click.IntRange(1),
    metavar="N",
    help="The number of Markov chain steps for each draw.  [default: enough to make the draws "
    "nearly independent]",
)
@option(
    "--leaves",
    type=click.IntRange(3),
    metavar="M",
    help="Instead of reading an input, draw from all ultrametric trees of height 1 with M leaves.",
)
@format_option("trees if the input is ultrametric trees")
@plot_option("the draws among the input")
@inputs_argument(required=False)
@tree_options
def sample(
    run: "Run",
    inputs: tuple[str, ...],
    n: int,
    coverage: float | None,
    center: str | None,
    sigma: float | None,
    law: str,
    method: str,
    steps: int | None,
    leaves: int | None,
    format: str | None,
) -> None:
    """Draw random points or trees from a tropical polytope.

    The polytope is the tropical convex hull of the input. Without --center, the draws are uniform:
    for trees, over topologies and node ages alike. If the hull has no volume, because there are too
    few inputs, they come from a random walk that is not uniform, and there is a warning.

    With --center and no input, the draws come from the whole space, or from all ultrametric trees
    if the centre is one.
    """
    if bool(inputs) == bool(leaves) and (inputs or not center):
        raise click.UsageError(
            "give an input, --leaves or --center. An input cannot be combined with --leaves"
        )
    if (center is None) != (sigma is None):
        raise click.UsageError("--center and --sigma go together. Give both, or neither")
    if law != SAMPLE_LAWS[0] and center is None:
        raise click.UsageError(f"--law {law} needs --center and --sigma")
    run.resolve(root=None, scale=None, outgroup=None)  # unless there are trees to decide them
    hull = run.prepared(weighs=coverage is not None) if inputs else None
    given_center: Data | None = center
    if center is not None and center != "fw":
        if inputs or leaves:  # the library matches it to the space
            given_center = run.read.other(center, scale="none", taxa=())
        else:
            given_center = run.prepared(run.study(run.read.inputs(center)))
    result = tropcli.sample(
        hull,
        n,
        center=given_center,
        sigma=sigma,
        law=law,
        method=method,
        steps=steps,
        leaves=leaves,
        seed=run.seed,
        coverage=coverage,
    )
    run.plot(result)
    format = run.choose_format(format, "newick" if result.points.ultrametric else "csv")
    run.write.points(run.output, result.points, format)
    spacing = f"{count(result.steps, 'step')} for each" if result.steps else "independent"
    run.say(
        f"Drew a sample of {n:,} ({result.law}; {spacing}). "
        f"Its effective sample size is {result.ess:,.0f}."
    )
    if result.margin:
        run.say(f"The draws fill the region within {result.margin:.4g} of the hull.")
    elif coverage:
        run.say("The hull alone has that coverage, so the draws fill the hull.")
    run.resolve(steps=result.steps, method=result.method)
    run.record(**result.summary())
