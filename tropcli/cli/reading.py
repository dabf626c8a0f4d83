"""From a command's arguments and shared options to prepared trees."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

from tropcli.errors import TropError
from tropcli.formats.inputs import Inputs, read_inputs
from tropcli.formats.opening import Opener, from_system
from tropcli.formats.sidefiles import read_classes, read_names, read_taxon_map
from tropcli.trees.options import Options
from tropcli.trees.prepare import Prepared
from tropcli.trees.selection import Selection
from tropcli.trees.vectors import Vectors


class Reader:
    """Reads each file of a run once, and applies the shared options to every set of trees."""

    def __init__(self, params: Mapping[str, Any]) -> None:
        self._params = params
        self.opener = Opener(digest=bool(params["summary"]))

    def inputs(self, keep_originals: bool = False) -> Inputs:
        """The command's arguments, read but not yet prepared."""
        path = self._params["ids"]
        ids = read_names(path, self.opener, "id", "ids") if path else None
        return self._read(self._params["inputs"], ids, keep_originals)

    def other(self, path: str, **changes: Any) -> Prepared:
        """A further set of trees that an option names."""
        return Prepared(self._read([path]).dataset, replace(self.options, **changes))

    def beside(self, path: str, main: Prepared) -> Vectors:
        """Trees prepared as the main input was, or plain points of the same length."""
        dataset = self._read([path]).dataset
        if dataset.records.names:
            prepared = Prepared(dataset, self.options, main.recipe)
            dataset.warn_of_skipped(f" of {path}")
            return prepared.vectors()
        points = Prepared(
            dataset, Options(scale="none" if main.taxa else main.options.scale)
        ).vectors()
        if points.values.shape[1] != main.width:
            raise TropError(
                f"{path.strip()} and the input have rows of different lengths, "
                f"{points.values.shape[1]:,} and {main.width:,}. Give them the same length"
            )
        return points

    def classes(self, path: str, ids: Sequence[str]) -> list[str]:
        """The class of each of these trees, from a file of labels."""
        return read_classes(path, self.opener, ids)

    @cached_property
    def reference(self) -> Prepared | None:
        """The set that ``--reference`` names."""
        path = self._params.get("reference")
        return self.other(path) if path else None

    @cached_property
    def options(self) -> Options:
        """The preparation that was asked for, with its side files read."""
        given = {f.name: self._params[f.name] for f in fields(Options) if f.name in self._params}
        outgroup, taxa, taxon_map = (
            given.pop(key, None) for key in ("outgroup", "taxa", "taxon_map")
        )
        return Options(
            **given,
            outgroup=tuple(filter(None, map(str.strip, from_system(outgroup or "").split(",")))),
            taxa=tuple(read_names(taxa, self.opener, "taxon", "taxa")) if taxa else (),
            taxon_map=read_taxon_map(taxon_map, self.opener) if taxon_map else {},
        )

    def _read(
        self, paths: Sequence[str], ids: list[str] | None = None, keep_originals: bool = False
    ) -> Inputs:
        selection = Selection(self._params.get("burnin", 0), self._params.get("thin", 1), ids)
        skip_bad = self._params.get("skip_bad", False)
        return read_inputs(
            paths, self.opener, selection, skip_bad=skip_bad, keep_originals=keep_originals
        )
