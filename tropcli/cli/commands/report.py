"""``trop report``."""

import os
import shlex
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import click

from tropcli.cli.command import command
from tropcli.cli.options import inputs_argument, min_support_option, pooled_options
from tropcli.cli.parameters import decides_results, was_typed

if TYPE_CHECKING:
    from tropcli.cli.run import Run

# `trop split` has applied these options already to the shards that it writes.
_APPLIED_TO_SHARDS = "burnin", "thin", "include", "ids"


@command(
    "report",
    "trop report genes.nwk -o report.html",
    "trop report run1.t run2.t --burnin 0.25 -o report.html",
)
@min_support_option
@inputs_argument()
@pooled_options
def report(run: "Run", min_support: float | None) -> None:
    """Analyse a set of trees and write one HTML report.

    For genes, the report has the species tree, the suspect genes and tips, the conflicts, a map,
    clusters, and a comparison if there are several inputs. For a posterior sample, it has
    convergence checks, the summary tree and a map. Each section shows the command that reproduces
    it. The page can be read offline.
    """
    from tropcli.api.report import analyse
    from tropcli.reporting.page import page

    read = run.read.inputs(keep_originals=min_support is not None)
    study = run.prepared(run.study(read, lengths_optional=True), weighs=True)
    analysis = analyse(study, run.seed, min_support)
    implied = [] if analysis.genes.has_lengths else ["--lengths", "unit"]

    def arguments(command: str, shards: str = "") -> str:
        inputs = shards.split() or map(_as_argument, run.ctx.params["inputs"])
        typed = _typed(run.ctx, command, _APPLIED_TO_SHARDS if shards else ())
        return shlex.join([*inputs, *typed, *([] if command == "split" else implied)])

    run.write.lines(run.output, [page(analysis, arguments, run.notices)])
    run.say(*analysis.findings())
    run.record(**analysis.summary())


def _as_argument(path: str) -> str:
    """Keep a file whose name starts with a dash from being taken for an option."""
    return f"./{path}" if path.startswith("-") and path != "-" and os.path.exists(path) else path


def _typed(ctx: click.Context, command: str, without: Collection[str]) -> Iterator[str]:
    """Yield the options given to `report` that also affect the results of `command`."""
    group = ctx.find_root().command
    assert isinstance(group, click.Group)
    for param in group.commands[command].params:
        name = param.name or ""
        if decides_results(param) and was_typed(ctx, name) and name not in without:
            for value in ctx.params[name] if param.multiple else [ctx.params[name]]:
                yield from [param.opts[-1]] if value is True else [param.opts[-1], str(value)]
