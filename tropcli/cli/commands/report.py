"""``trop report``."""

import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from tropcli.cli.command import command
from tropcli.cli.options import tree_inputs
from tropcli.cli.parameters import OutputPath, was_typed

if TYPE_CHECKING:
    from tropcli.cli.run import Run


@command(
    "report",
    "trop report genes.nwk -o report.html",
    "trop report run1.t run2.t --burnin 0.25 -o report.html",
)
@tree_inputs
def report(run: "Run") -> None:
    """See a whole set of trees on one HTML page.

    It has the consensus, the suspect genes and tips, a map, clusters, a comparison if there are
    several inputs, and the command that gives each part. It needs no network.
    """
    from tropcli.reporting.analysis import analyse
    from tropcli.reporting.page import page

    analysis = analyse(run.prepare(lengths_optional=True, weighs=True), run.seed)
    run.write.lines(run.output, [page(analysis, shlex.join(_typed(run.ctx)), list(run.warnings))])
    run.say(*analysis.findings())
    run.record(**analysis.summary())


def _typed(ctx: click.Context) -> Iterator[str]:
    """The inputs, and those options that decide the results."""
    yield from ctx.params["inputs"]
    for param in ctx.command.params:
        name = param.name or ""
        decides = name not in ("inputs", "threads", "quiet") and not isinstance(
            param.type, OutputPath
        )
        if decides and was_typed(ctx, name):
            for value in ctx.params[name] if param.multiple else [ctx.params[name]]:
                yield from [param.opts[-1]] if value is True else [param.opts[-1], str(value)]
