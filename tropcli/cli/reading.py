"""Reads and prepares the trees that a command's arguments and options name."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import click

from tropcli.api.arguments import as_study, beside, read
from tropcli.choices import PREPARATION
from tropcli.cli.options import comma_names
from tropcli.cli.parameters import was_typed
from tropcli.errors import TropError
from tropcli.formats.inputs import Inputs
from tropcli.formats.streams.opening import Opener
from tropcli.formats.tables.sidefiles import read_classes, read_names, read_taxon_map
from tropcli.prepare.account import screening_lines
from tropcli.records.options import Options
from tropcli.records.selection import Selection
from tropcli.study.study import Study
from tropcli.trees.vectors import Vectors

# The fields of `Options` that take an option's value as it is.
_PLAIN_OPTIONS = (
    *PREPARATION,
    "tolerance",
    "min_occupancy",
    "taxon_pattern",
    "min_length",
    "kind",
    "skip_bad",
)


class Reader:
    """Reads each file of a run once, and applies the shared options to every set of trees."""

    def __init__(self, ctx: click.Context, report: list[str]) -> None:
        params = self._params = ctx.params
        self._report = report
        self.opener = Opener(digest=bool(params["summary"]))
        given = {name: params[name] for name in _PLAIN_OPTIONS if was_typed(ctx, name)}
        if "scale" not in params:  # the command makes no vectors, so no tree is unfit for scaling
            given["scale"] = "none"
        outgroup = comma_names(params.get("outgroup", ()))
        try:
            self._typed = Options(**given, outgroup=outgroup)
            self._selection = Selection(
                params.get("burnin", 0),
                params.get("thin", 1),
                include=params.get("include"),
                posterior=self._typed.kind == "posterior",
            )
        except TropError as error:
            raise click.UsageError(str(error)) from None

    def inputs(self, *paths: str, keep_originals: bool = False) -> Inputs:
        """Read the command's inputs, or these paths instead, without preparing them."""
        path = self._params["ids"]
        ids = read_names(path, self.opener, "id", "ids") if path else None
        selection = replace(self._selection, ids=ids)
        return self._read(paths or self._params["inputs"], selection, keep_originals)

    def other(
        self, path: str, like: Study | None = None, lengths_optional: bool = False, **changes: Any
    ) -> Study:
        """Read and screen an additional set of trees, `like` another or with changed options."""
        inputs = self._read([path], replace(self._selection, samples_only=True))
        if like and not inputs.dataset.records.names:  # numeric vectors take no preparation
            return as_study(inputs)
        options, whose = replace(self.options, **changes), f" of {path}"
        recipe = like.recipe if like else None
        study = as_study(inputs, recipe, options, lengths_optional=lengths_optional, whose=whose)
        self._report.append(f"{path}: {screening_lines(study.screened)[0]}")
        return study

    def topology(self, path: str | None, taxa: Sequence[str]) -> Study | None:
        """Read a tree, such as that of ``--tree``, of which only the topology and root are used."""
        if not path:
            return None
        inputs = self._read([path], Selection())
        names = {name: self.options.taxon_of(name) for name in inputs.dataset.records.names}
        if set(names) <= set(taxa) or len(set(names.values())) < len(names):
            names = {}  # the tips are already named by taxon
        options = Options(root="keep" if self.options.root == "keep" else "auto", taxon_map=names)
        return as_study(inputs, None, options, lengths_optional=True)

    def beside(self, path: str, main: Study) -> Vectors:
        """Read trees and prepare them like `main`, or read numeric vectors of the same length."""
        return beside(self.other(path, main), main)

    def classes(self, path: str, study: Study) -> list[str]:
        """Read a file of labels, and return the class of each tree in use."""
        return read_classes(path, self.opener, study.screened.ids, study.screened.dataset.ids)

    @cached_property
    def reference(self) -> Study | None:
        """The trees of ``--reference``, or None if it was not given."""
        path = self._params.get("reference")
        return self.other(path) if path else None

    @cached_property
    def options(self) -> Options:
        """The preparation options, including the contents of ``--taxa`` and ``--taxon-map``."""
        taxa = self._params.get("taxa")
        taxon_map = self._params.get("taxon_map")
        return replace(
            self._typed,
            taxa=tuple(read_names(taxa, self.opener, "taxon", "taxa")) if taxa else (),
            taxon_map=read_taxon_map(taxon_map, self.opener) if taxon_map else {},
        )

    def _read(self, paths: Sequence[str], selection: Selection, originals: bool = False) -> Inputs:
        skip_bad = self._typed.skip_bad
        return read(
            paths, selection, skip_bad=skip_bad, opener=self.opener, keep_originals=originals
        )
