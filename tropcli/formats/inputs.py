"""Reads files, folders and archives into one dataset.

A record is one tree or one table row. Records are numbered from 0 across all the inputs, including
those that could not be parsed.
"""

import io
import os
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tropcli.arrays import Ints
from tropcli.errors import TropError, count, quoted, warn
from tropcli.formats import members
from tropcli.formats.detect import read_content
from tropcli.formats.ids import file_names, has_stem, tree_ids
from tropcli.formats.streams.archives import is_archive, unpack
from tropcli.formats.streams.opening import STDIN, Opener, Stream
from tropcli.formats.streams.paths import extension, stem
from tropcli.formats.tables.read import Sheet, inline_points
from tropcli.formats.trees.collector import CUT_SHORT, NO_TREE, Collector
from tropcli.formats.trees.originals import Originals
from tropcli.records.dataset import Dataset, unique_ids
from tropcli.records.selection import Selection
from tropcli.records.signs import Sign, signs_of_names
from tropcli.records.stacking import join_tables
from tropcli.runtime import track
from tropcli.trees.vectors import numbered

Opening = Callable[[], AbstractContextManager[Stream]]

# The name that BEAST's TreeAnnotator gives to its summary tree.
_TREEANNOTATOR_NAME = "TREE1"


@dataclass(frozen=True, eq=False)
class Inputs:
    """A dataset, together with the files that it came from and the original text of its trees."""

    dataset: Dataset
    paths: Sequence[str]
    arguments: Ints
    """For each record, the index in `paths` of the argument that it came from."""
    originals: Originals | None
    own_files: Mapping[int, str]
    """The path of each record that is the only one in its file."""

    def by_file(self) -> "Inputs":
        """Treat each file as an input, if the only input is a folder of files of several trees."""
        if self.dataset.files is None:
            return self
        return replace(self, dataset=replace(self.dataset, sources=self.dataset.files))


@dataclass(frozen=True)
class _File:
    """One file that was read, and the records that came from it."""

    path: str
    name: str
    argument: int
    records: range
    n_complete: int
    """The number of records, excluding a last tree that a running MCMC chain has not finished."""


def read_inputs(
    paths: Sequence[str],
    opener: Opener,
    selection: Selection,
    *,
    skip_bad: bool,
    keep_originals: bool = False,
) -> Inputs:
    """Read tree files, folders and archives of them, or vector tables, and apply `selection`.

    With `skip_bad`, trees that cannot be parsed are listed as skipped instead of raising
    `TropError`. With `keep_originals`, each tree's text is kept so that it can be written out
    again.
    """
    reader = _Reader(opener, Collector(keep_originals), selection, skip_bad)
    for argument, path in track(enumerate(paths), "Reading files", len(paths)):
        reader.read_argument(path, argument, alone=len(paths) == 1)
    collector, sheets, files = reader.collector, reader.sheets, reader.files
    if collector.unclosed:
        warn(f"{count(collector.unclosed, 'tree')} had no ';' at the end")
    if not sheets:
        _warn_of_uneven_files(files, collector, one_argument=len(paths) == 1)

    titles = [title for _, sheet in sheets for title in sheet.titles] or collector.titles
    lines = [line for _, sheet in sheets for line in sheet.lines] or collector.lines
    tables = [(name, sheet.table) for name, sheet in sheets]
    records = join_tables(tables) if tables else collector.tree_set()
    runs = [(file.path, file.records) for file in files]
    signs = _signs(files, titles, None if sheets else collector)
    ids = (
        list(numbered(len(titles))) if selection.ids else tree_ids(runs, titles, not sheets, signs)
    )
    where = partial(_where, files, ids, lines, "row" if sheets else "tree")
    unfinished = {f.records[-1]: "cut short" for f in files if f.n_complete < len(f.records)}
    originals = Originals(collector.originals) if collector.originals else None
    dataset = Dataset(
        records,
        ids,
        where,
        np.arange(len(ids)),
        signs,
        unfinished,
        newick_of=originals.bare if originals else None,
        supports_of=originals.supports if originals else None,
    )
    selection.apply(dataset, [(file.name, file.records[: file.n_complete]) for file in files])
    used = set(dataset.rows.tolist()) if collector.problems else set()
    problems = {i: why for i, why in collector.problems.items() if i in used}
    dataset.reject({i: why for i, why in problems.items() if why == NO_TREE}, skip_bad=True)
    dataset.reject({i: why for i, why in problems.items() if why != NO_TREE}, skip_bad)
    arguments = np.repeat([file.argument for file in files], [len(file.records) for file in files])
    if len(paths) > 1 and np.bincount(arguments).min() > 1:
        names = unique_ids(file_names(["stdin" if path == STDIN else path for path in paths]))
        dataset.sources = np.array(names, object)[arguments]
    sizes = [len(file.records) for file in files]
    if len(paths) == 1 < len(files) and min(sizes) > 1:
        names = unique_ids(file_names([file.path for file in files]))
        dataset.files = np.repeat(np.array(names, object), sizes)
    own_files = {f.records[0]: f.path for f in files if len(f.records) == 1 and has_stem(f.path)}
    return Inputs(dataset, paths, arguments, originals, own_files)


def classes_by_file(inputs: Inputs) -> list[str]:
    """Return a class label for each selected tree: the name of its input file or folder."""
    names = [stem(path) if path != STDIN else "stdin" for path in inputs.paths]
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise TropError(
            f"classes are named after their input files, but {uses} inputs are called "
            f"{quoted(name)}. Rename them, or use --labels"
        )
    return [names[i] for i in inputs.arguments[inputs.dataset.rows].tolist()]


class _Reader:
    """Reads input files, adding trees to `collector` and tables to `sheets`."""

    def __init__(
        self, opener: Opener, collector: Collector, selection: Selection, skip_bad: bool
    ) -> None:
        self.opener, self.collector, self.include = opener, collector, selection.include
        self.skip_bad, self.posterior = skip_bad, selection.posterior
        self.sheets: list[tuple[str, Sheet]] = []
        self.files: list[_File] = []

    def read_argument(self, path: str, argument: int, alone: bool) -> None:
        """Read one file, folder, archive or list of coordinates.

        `argument` is its index among the inputs, and `alone` says that it is the only input.
        """
        if (points := inline_points(path)) is not None:
            self._add(path, path.strip(), argument, points)
        elif path != STDIN and os.path.isdir(path):
            paths = members.folder_members(path, self.include)
            self._read_folder(path, argument, {p: partial(self.opener.open, p) for p in paths})
        else:
            may_skip = not alone and os.path.exists(path)
            with self._skipping(path, argument, may_skip), self.opener.open(path) as stream:
                if is_archive(stream.head):
                    self._read_archive(stream, argument)
                else:
                    self._read_file(path, argument, stream)

    def _read_archive(self, stream: Stream, argument: int) -> None:
        contents = unpack(
            stream, lambda name: members.matches(name, self.include or "*"), bool(self.include)
        )

        def opening(name: str) -> AbstractContextManager[Stream]:
            content = io.BytesIO(contents.pop(name))
            return nullcontext(Stream(f"{stream.name}/{name}", content, False, within=stream))

        names = members.chosen(stream.name, contents, self.include)
        openings = {f"{stream.name}/{name}": partial(opening, name) for name in names}
        self._read_folder(stream.name, argument, openings)

    def _read_folder(
        self,
        folder: str,
        argument: int,
        openings: Mapping[str, Opening],
    ) -> None:
        first = len(self.files)
        try:
            for path, opening in track(openings.items(), "Reading files", len(openings)):
                may_skip = len(openings) > 1 or bool(self.files)
                with self._skipping(path, argument, may_skip), opening() as stream:
                    self._read_file(path, argument, stream)
        except TropError as error:
            if hint := members.mixed_endings(list(openings)):
                raise TropError(
                    f"{folder} contains files of several kinds. {hint}\n  {error}"
                ) from None
            raise
        if not self.include and not self.sheets:
            problems = self.collector.problems
            good = [f.path for f in self.files[first:] if any(i not in problems for i in f.records)]
            members.require_one_file_per_gene(folder, good)

    @contextmanager
    def _skipping(self, path: str, argument: int, may_skip: bool) -> Iterator[None]:
        """With ``--skip-bad``, record a file that yields no trees as one bad tree, and continue."""
        before = len(self.collector), len(self.sheets)
        try:
            yield
        except TropError as error:
            gave_nothing = before == (len(self.collector), len(self.sheets))
            if not (self.skip_bad and may_skip and gave_nothing):
                raise
            self.collector.refuse("", 0, str(error).removeprefix(path).lstrip(":, "))
            self._add(path, path, argument)

    def _read_file(self, path: str, argument: int, stream: Stream) -> None:
        collector, before = self.collector, len(self.collector)
        if is_archive(stream.head):
            raise TropError(
                f"{stream.name}: an archive inside a folder or another archive is not read. "
                "Give it as an input of its own"
            )
        content = read_content(stream, collector)
        if isinstance(content, Sheet):
            self._add(path, stream.name, argument, content)
            return
        last = len(collector) - 1
        if last < before:
            raise TropError(f"{stream.name}: the file contains no trees")
        collector.weigh_by_spans(before)
        left_open = content
        cut = last > before and collector.problems.get(last) == CUT_SHORT
        running = cut and (left_open or self._is_chain(path, before))
        if left_open:
            lost = ", and its last tree is cut short and was left out" if running else ""
            warn(f"{stream.name} has no 'End;', as if its chain were still running{lost}")
        elif running:
            warn(
                f"{stream.name} ends inside a tree, as if its chain were still running. That tree "
                "is cut short and was left out"
            )
        self._add(path, stream.name, argument, running=running)

    def _is_chain(self, path: str, first: int) -> bool:
        """Return whether the Newick file whose first record is `first` is an MCMC sample.

        PhyloBayes output can be recognised only by its extension.
        """
        signs = self.collector.signs[first] | signs_of_names([self.collector.titles[first]])[0]
        return self.posterior or bool(signs & Sign.SAMPLED) or extension(path) == "treelist"

    def _add(
        self, path: str, name: str, argument: int, sheet: Sheet | None = None, running: bool = False
    ) -> None:
        """Record a file that was read: its table, or else the trees added since the last file."""
        first = self.files[-1].records.stop if self.files else 0
        if sheet is not None:
            self.sheets.append((name, sheet))
        if self.sheets and len(self.collector):
            raise TropError(
                f"{self.sheets[0][0]} is a table of numbers, but other inputs are not. Give only "
                "trees (as in FOLDER/*.treefile), or only tables from 'trop vectorize'"
            )
        records = range(first, len(self.collector) if sheet is None else first + len(sheet.table))
        self.files.append(_File(path, name, argument, records, len(records) - running))


def _warn_of_uneven_files(files: list[_File], collector: Collector, one_argument: bool) -> None:
    """Warn if the input seems to have one file per gene, but some files contain several trees.

    Every tree is counted, so those genes would have more weight than the others.
    """
    several = [file for file in files if len(file.records) > 1]
    single = sum(len(f.records) == 1 and f.records[0] not in collector.problems for f in files)
    if several and single > (0 if one_argument else len(several)):
        warn(
            f"there are several trees in {count(len(several), 'file')}, such as "
            f"{len(several[0].records):,} in {several[0].name}, but one tree in "
            f"{count(single, 'other file')}. Every tree was counted; if each file is one gene, "
            "keep one tree in each"
        )


def _signs(files: list[_File], titles: list[str], collector: Collector | None) -> Ints:
    """Return each record's `Sign` bits, from its name, its comments and its file."""
    signs = signs_of_names(titles)
    if collector is None:
        return signs
    signs |= np.array(collector.signs, np.intp)
    for record in (file.records.start for file in files if len(file.records) == 1):
        signs[record] |= Sign.ALONE
        if titles[record] == _TREEANNOTATOR_NAME:
            signs[record] |= Sign.TIME_TREE
    return signs


def _where(files: list[_File], ids: list[str], lines: list[int], noun: str, record: int) -> str:
    """Describe a record's location for a message, as in ``genes.nwk, tree 3 ('OG3'), line 5``."""
    file = files[bisect_right(files, record, key=lambda file: file.records.start) - 1]
    place = str(record - file.records.start + 1)
    what = f"{noun} {place}" + (f" ({quoted(ids[record])})" if ids[record] != place else "")
    return f"{file.name}, {what}" + (f", line {lines[record]:,}" if lines[record] else "")
