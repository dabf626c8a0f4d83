"""One run of a command: the rules that hold for all of them, in one place."""

import logging
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click
from click.core import ParameterSource

from tropcli import __version__, runtime
from tropcli.choices import PREPARATION
from tropcli.cli.command import OutputPath
from tropcli.cli.progress import show_progress
from tropcli.cli.reading import Reader
from tropcli.cli.signals import die_of
from tropcli.cli.writing import Writer, chosen_format
from tropcli.errors import TropError, TropWarning, warn
from tropcli.formats.inputs import Inputs
from tropcli.formats.streams.staging import STDOUT
from tropcli.formats.tables.write import json_text
from tropcli.memory import FEWER
from tropcli.prepare import account as report
from tropcli.prepare.dataset import Dataset
from tropcli.prepare.preparation import Prepared, Recipe
from tropcli.trees.vectors import Vectors

# These change how a run looks, never what it finds.
_NOT_IN_SUMMARY = "inputs", "threads", "quiet"


class Run:
    """What a command reads from, writes to and reports through."""

    def __init__(self, ctx: click.Context, stack: ExitStack) -> None:
        self.ctx = ctx
        self.seed: int = ctx.params["seed"]
        self.output: str = ctx.params["output"] or STDOUT
        self.lines: list[str] = []
        self.read = Reader(ctx.params, self.lines)
        self.write = Writer(stack)
        self.warnings: dict[str, None] = {}
        self._options = {
            param.name: ctx.params[param.name]
            for param in ctx.command.params
            if param.name in ctx.params
            and param.name not in _NOT_IN_SUMMARY
            and not isinstance(param.type, OutputPath)
        }
        self._findings: dict[str, Any] = {"n_trees": 0, "n_taxa": 0, "skipped": []}

    def prepare(self, inputs: Inputs | None = None, recipe: Recipe | None = None) -> Prepared:
        """Read and prepare the command's inputs, and report what was done to them."""
        options = self.read.options
        if recipe is None and self.read.reference:
            recipe = self.read.reference.recipe
        if recipe is not None:
            self._note_overruled(recipe)
        prepared = Prepared((inputs or self.read.inputs()).dataset, options, recipe)
        self.lines += report.preparation_lines(prepared)
        self.account_for(prepared.dataset)
        self.resolve(**report.resolved_options(prepared))
        self.record(
            n_taxa=len(prepared.taxa),
            taxa=prepared.taxa,
            preparation=prepared.tally,
            imputed={
                i: share for i, share in zip(prepared.ids, prepared.imputed.tolist()) if share
            },
        )
        return prepared

    def account_for(self, dataset: Dataset) -> None:
        """Count the trees in use, and list those that were skipped."""
        dataset.warn_of_skipped()
        self.record(n_trees=len(dataset.rows), skipped=dataset.skipped_entries())

    def vectors(self) -> Vectors:
        """The command's inputs, as vectors."""
        return self.prepare().vectors()

    def choose_format(self, format: str | None, default: str) -> str:
        """Whether the main result is ``newick`` or ``csv``."""
        format = chosen_format(self.output, format, default)
        self.resolve(format=format)
        return format

    def say(self, line: str) -> None:
        """Add a line to the report."""
        self.lines.append(line)

    def record(self, **findings: Any) -> None:
        """Add keys to the summary."""
        self._findings |= findings

    def resolve(self, **options: Any) -> None:
        """Put the values that were chosen for options into the summary."""
        self._options |= options

    def _note_overruled(self, recipe: Recipe) -> None:
        """Warn of options that were typed but that a reference or a model decides otherwise."""
        for name in (*PREPARATION, "outgroup", "tolerance", "min_occupancy", "taxa"):
            typed = self.ctx.get_parameter_source(name) is ParameterSource.COMMANDLINE
            asked, used = getattr(self.read.options, name), getattr(recipe.options, name)
            if typed and (tuple(sorted(asked)) if name == "taxa" else asked) not in (used, "auto"):
                warn(f"--{name.replace('_', '-')} was ignored: the reference or model decides it")

    def summary(self) -> dict[str, Any]:
        program = self.ctx.find_root().command_path
        return {
            "version": __version__,
            "command": self.ctx.command_path.removeprefix(program).strip(),
            "options": self._options,
            "seed": self.seed,
            "inputs": self.read.opener.opened,
            "warnings": list(self.warnings),
            **self._findings,
        }


@contextmanager
def running(ctx: click.Context) -> Iterator[Run]:
    """Check the outputs, let the command work, then publish its files and its report."""
    quiet = ctx.params["quiet"]
    runtime.set_threads(ctx.params["threads"])
    runtime.set_tracker(show_progress if sys.stderr and sys.stderr.isatty() and not quiet else None)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it complains of a read-only home
    try:
        with warnings.catch_warnings(), ExitStack() as stack:
            run = Run(ctx, stack)
            _collect_warnings(run.warnings)
            run.write.check(ctx)
            yield run
            if ctx.params["summary"]:
                run.write.content(ctx.params["summary"], json_text(run.summary()))
            run.write.commit()
    except TropError as error:
        raise click.ClickException(str(error)) from None
    except MemoryError:
        raise click.ClickException(f"the memory ran out. {FEWER}") from None
    except BrokenPipeError:
        if any(
            isinstance(p.type, OutputPath) and ctx.params[p.name or ""] for p in ctx.command.params
        ):
            click.echo("Error: a pipe was closed early, so no files were written", err=True)
        die_of(signal.SIGPIPE)
    for line in [] if quiet else run.lines:
        click.echo(line, err=True)
    for message in run.warnings:
        click.echo(f"{click.style('Warning:', fg='yellow')} {message}", err=True)


def _collect_warnings(seen: dict[str, None]) -> None:
    show = warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if issubclass(category, TropWarning):
            seen[str(message)] = None
        else:
            show(message, category, *args, **kwargs)

    warnings.simplefilter("always", TropWarning)
    warnings.showwarning = collect
