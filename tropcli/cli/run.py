"""One run of a command: the reading, reporting and error handling that all commands share."""

import logging
import math
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import click

import tropcli
from tropcli import __version__, runtime
from tropcli.api.arguments import as_study, warn_of_weights
from tropcli.choices import PREPARATION
from tropcli.cli.parameters import OutputPath, decides_results, was_typed
from tropcli.cli.progress import show_progress
from tropcli.cli.reading import Reader
from tropcli.cli.signals import die_of
from tropcli.cli.writing import Writer, chosen_format
from tropcli.errors import Notices, TropError, collecting, warn
from tropcli.formats.inputs import Inputs
from tropcli.formats.results import json_text
from tropcli.formats.streams.staging import STDOUT
from tropcli.memory import FEWER, require_memory, size_text
from tropcli.prepare import account
from tropcli.records.recipe import Recipe
from tropcli.study.study import Study
from tropcli.trees.vectors import rows_of

# The memory check assumes that a method needs this many copies of the matrix of vectors. A higher
# value would refuse runs that fit, and a lower one would let others run out of memory.
_COPIES = 3


class Run:
    """A command's access to its inputs, its output files, its messages and its JSON summary."""

    def __init__(self, ctx: click.Context, stack: ExitStack) -> None:
        self.ctx = ctx
        self.seed: int = ctx.params["seed"]
        self.output: str = ctx.params["output"] or STDOUT
        self.lines: list[str] = []
        self.read = Reader(ctx, self.lines)
        self.write = Writer(stack)
        self.notices = Notices()
        self.inputs: Inputs
        """What `study` read, with only the trees in use selected."""
        self._options = {
            param.name: ctx.params[param.name]
            for param in ctx.command.params
            if param.name in ctx.params and decides_results(param)
        }
        self._findings: dict[str, Any] = {"n_trees": 0, "n_taxa": 0, "skipped": []}

    def study(
        self,
        inputs: Inputs | None = None,
        recipe: Recipe | None = None,
        lengths_optional: bool = False,
    ) -> Study:
        """Read and screen the command's inputs, and report which trees and taxa are in use.

        Args:
            inputs: Trees that were already read. By default the command's inputs are read.
            recipe: The preparation to repeat. By default it is that of ``--reference``, if given.
            lengths_optional: Accept trees without branch lengths.
        """
        if recipe is None and self.read.reference:
            recipe = self.read.reference.recipe
        if recipe is not None:
            self._note_overruled(recipe)
        inputs = inputs or self.read.inputs()
        study = as_study(inputs, recipe, self.read.options, lengths_optional=lengths_optional)
        self.inputs = replace(inputs, dataset=study.screened.dataset)
        self.say(*account.screening_lines(study.screened))
        self.resolve(lengths=study.screened.options.lengths, kind=study.design.kind)
        self.record(**study.screened.summary())
        return study

    def prepared(self, study: Study | None = None, weighs: bool = False) -> Study:
        """Turn the trees into vectors, and say how they were rooted, dated, imputed and scaled.

        Unless the method `weighs` the trees, unequal weights give a warning.
        """
        study = study or self.study()
        summary = study.vectors.summary()
        if not weighs:
            warn_of_weights(study)
        self.say(*account.vectorization_lines(study.screened))
        self.resolve(**account.resolved_options(study.screened))
        self.record(**summary)
        return study

    def grouped(self) -> Study:
        """Call `prepared`, with the defaults of ``cluster`` and ``pca``."""
        from tropcli.study.grouping import for_groups

        grouping = for_groups(self.study())
        self.prepared(grouping)
        self.say(*grouping.lines())
        return grouping

    def in_memory(self, weighs: bool = False) -> Study:
        """Call `prepared`, and check that a few copies of all the vectors fit in memory."""
        study = self.prepared(weighs=weighs)
        data = study.vectors
        size = 8 * math.prod(rows_of(data).shape)
        what = f"the vectors of {len(data):,} trees of {len(data.taxa):,} taxa"
        require_memory(_COPIES * size, f"{what} ({size_text(size)}) and the work on them")
        return study

    def choose_format(self, format: str | None, default: str) -> str:
        """Return the format of the main result, ``newick`` or ``csv``, and record it."""
        format = chosen_format(self.output, format, default)
        self.resolve(format=format)
        return format

    def plot(
        self, result: object, labels: Sequence[Any] | None = None, style: str = "auto"
    ) -> None:
        """Write the result's figure, if ``--plot`` asks for it."""
        if path := self.ctx.params["plot"]:
            self.write.figure(path, tropcli.plot(result, labels=labels, style=style))

    def say(self, *lines: str) -> None:
        """Add lines to the messages that are printed when the run succeeds."""
        self.take_notes()
        self.lines += lines

    def record(self, **findings: Any) -> None:
        """Add keys to the summary."""
        self.take_notes()
        self._findings |= findings

    def take_notes(self) -> None:
        """Copy the notes that methods have given so far into the messages and the summary.

        Most notes say that a subsample was taken, so their summary key is ``sampled``.
        """
        self.lines += [note for note in self.notices.notes if note not in self.lines]
        if self.notices.notes:
            self._findings["sampled"] = self.notices.notes

    def resolve(self, **options: Any) -> None:
        """Record in the summary the values that were chosen for options such as ``auto``."""
        self._options |= options

    def _note_overruled(self, recipe: Recipe) -> None:
        """Warn about options that the user gave but that the reference or model overrides."""
        for name in (*PREPARATION, "outgroup", "tolerance", "min_occupancy", "taxa"):
            typed = was_typed(self.ctx, name)
            asked = getattr(self.read.options, name)
            used = getattr(recipe.options, name)
            if typed and (tuple(sorted(asked)) if name == "taxa" else asked) not in (used, "auto"):
                warn(f"--{name.replace('_', '-')} was ignored: the reference or model sets it")

    def summary(self) -> dict[str, Any]:
        """Return the content of the ``--summary`` file."""
        program = self.ctx.find_root().command_path
        return {
            "version": __version__,
            "command": self.ctx.command_path.removeprefix(program).strip(),
            "options": self._options,
            "seed": self.seed,
            "inputs": self.read.opener.opened,
            "warnings": self.notices.warnings,
            **self._findings,
        }


@contextmanager
def running(ctx: click.Context) -> Iterator[Run]:
    """Check the output paths, yield a `Run`, and then commit its files and print its messages.

    If the command fails, no file is changed and the error becomes a one-line message.
    """
    quiet = ctx.params["quiet"]
    runtime.set_threads(ctx.params["threads"])
    runtime.set_tracker(show_progress if sys.stderr and sys.stderr.isatty() and not quiet else None)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it complains of a read-only home
    try:
        with ExitStack() as stack:
            run = Run(ctx, stack)
            stack.enter_context(collecting(run.notices))
            run.write.check(ctx)
            yield run
            run.take_notes()
            if ctx.params["summary"]:
                run.write.content(ctx.params["summary"], json_text(run.summary()))
            run.write.commit()
    except TropError as error:
        raise click.ClickException(str(error)) from None
    except MemoryError:
        raise click.ClickException(f"the memory ran out. {FEWER}") from None
    except BrokenPipeError:
        outputs = (param for param in ctx.command.params if isinstance(param.type, OutputPath))
        if any(ctx.params[param.name or ""] for param in outputs):
            click.echo("Error: a pipe was closed early, so no files were written", err=True)
        die_of(signal.SIGPIPE)
    for line in [] if quiet else run.lines:
        click.echo(line, err=True)
    for message in run.notices.warnings:
        click.echo(f"{click.style('Warning:', fg='yellow')} {message}", err=True)
