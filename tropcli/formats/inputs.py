"""From paths to one dataset: listing folders, reading each file, and naming the trees."""

import os
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tropcli.arrays import Ints
from tropcli.errors import TropError, count, quoted, warn
from tropcli.formats.detect import read_content
from tropcli.formats.streams.opening import STDIN, Opener
from tropcli.formats.streams.paths import base_name, list_folder, stem
from tropcli.formats.tables.read import Sheet, inline_points
from tropcli.formats.trees.collector import CUT_SHORT, Collector
from tropcli.formats.trees.originals import Originals
from tropcli.prepare.dataset import Dataset, unique_ids
from tropcli.prepare.measure import join_tables
from tropcli.prepare.selection import Selection
from tropcli.runtime import track
from tropcli.trees.vectors import numbered


@dataclass(frozen=True, eq=False)
class Inputs:
    """A dataset with what only its files know."""

    dataset: Dataset
    paths: Sequence[str]
    arguments: Ints
    """For each record, which of the paths it came from."""
    originals: Originals | None


@dataclass(frozen=True)
class _File:
    path: str
    name: str
    argument: int
    records: range
    whole: int
    """How many records there are without a last one that a running chain has yet to finish."""


def read_inputs(
    paths: Sequence[str],
    opener: Opener,
    selection: Selection,
    *,
    skip_bad: bool,
    keep_originals: bool = False,
) -> Inputs:
    """Read tree files, folders of them, or vector tables."""
    collector = Collector(keep_originals)
    sheets: list[tuple[str, Sheet]] = []
    files: list[_File] = []
    members = [(argument, path) for argument, given in enumerate(paths) for path in _members(given)]
    for argument, path in track(members, "Reading files", len(members)):
        first = files[-1].records.stop if files else 0
        may_skip = skip_bad and len(members) > 1 and os.path.exists(path)
        name, size, running = _read_file(path, opener, collector, sheets, may_skip)
        files.append(_File(path, name, argument, range(first, first + size), size - running))
        if sheets and len(collector):
            raise TropError(
                f"{sheets[0][0]} is a table of numbers, but other inputs are not. Give only trees "
                "(as in FOLDER/*.treefile), or only tables from 'trop vectorize'"
            )
    if collector.unclosed:
        warn(f"{count(collector.unclosed, 'tree')} had no ';' at the end")

    titles = [title for _, sheet in sheets for title in sheet.titles] or collector.titles
    lines = [line for _, sheet in sheets for line in sheet.lines] or collector.lines
    tables = [(name, sheet.table) for name, sheet in sheets]
    records = join_tables(tables) if tables else collector.tree_set()
    ids = list(numbered(len(titles))) if selection.ids else _ids(files, titles, by_stem=not sheets)
    where = partial(_where, files, ids, lines, "row" if sheets else "tree")
    unfinished = {f.records[-1]: "cut short" for f in files if f.whole < len(f.records)}
    dataset = Dataset(records, ids, where, np.arange(len(ids)), unfinished)
    selection.apply(dataset, [(file.name, file.records[: file.whole]) for file in files])
    used = set(dataset.rows.tolist()) if collector.problems else set()
    dataset.reject({i: why for i, why in collector.problems.items() if i in used}, skip_bad)
    arguments = np.repeat([file.argument for file in files], [len(file.records) for file in files])
    originals = Originals(collector.originals) if collector.originals else None
    dataset.newick_of = originals
    return Inputs(dataset, paths, arguments, originals)


def classes_by_file(inputs: Inputs) -> list[str]:
    """For each tree in use, the name of the file or folder that it came from."""
    names = [stem(path) if path != STDIN else "stdin" for path in inputs.paths]
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise TropError(
            f"{uses} inputs would name the class {quoted(name)}. Rename them, or use --labels"
        )
    return [names[i] for i in inputs.arguments[inputs.dataset.rows].tolist()]


def _where(files: list[_File], ids: list[str], lines: list[int], noun: str, record: int) -> str:
    file = files[bisect_right(files, record, key=lambda file: file.records.start) - 1]
    place = str(record - file.records.start + 1)
    what = f"{noun} {place}" + (f" ({quoted(ids[record])})" if ids[record] != place else "")
    return f"{file.name}, {what}" + (f", line {lines[record]:,}" if lines[record] else "")


def _members(path: str) -> Iterator[str]:
    """The path itself, or the visible files of a folder, sorted by name."""
    if path == STDIN or not os.path.isdir(path):
        yield path
        return
    members = [os.path.join(path, name) for name in list_folder(path)]
    files = [member for member in members if not os.path.isdir(member)]
    if not files:
        raise TropError(f"{path}: the folder holds no files")
    if len(files) < len(members):
        warn(f"{path}: did not look into {count(len(members) - len(files), 'folder')} within it")
    yield from files


def _read_file(
    path: str, opener: Opener, collector: Collector, sheets: list[tuple[str, Sheet]], may_skip: bool
) -> tuple[str, int, bool]:
    """Return the file's name, its number of records, and whether the last is unfinished."""
    if (points := inline_points(path)) is not None:
        sheets.append((path.strip(), points))
        return path.strip(), len(points.table), False
    before = len(collector)
    try:
        with opener.open(path) as stream:
            content = read_content(stream, collector)
            if len(collector) == before and not isinstance(content, Sheet):
                raise TropError(f"{stream.name}: the file holds no trees")
    except TropError as error:
        if not may_skip or len(collector) > before:
            raise
        collector.refuse("", 0, str(error).removeprefix(path).lstrip(":, "))
        return path, 1, False
    if isinstance(content, Sheet):
        sheets.append((stream.name, content))
        return stream.name, len(content.table), False
    last = len(collector) - 1
    running = content and last > before and collector.problems.get(last) == CUT_SHORT
    if content:
        lost = ", and its last tree is cut short and was left out" if running else ""
        warn(f"{stream.name} has no 'End;', as if its chain were still running{lost}")
    return stream.name, len(collector) - before, running


def _ids(files: list[_File], titles: list[str], by_stem: bool) -> list[str]:
    """Each tree's name, else its file's stem, else its position."""
    ids = [title or str(position) for position, title in enumerate(titles, 1)]
    singles = [f for f in files if by_stem and len(f.records) == 1 and _has_stem(f.path)]
    stems = Counter(stem(file.path) for file in singles)
    for file in singles:  # RAxML puts the gene's name where the format ending would be
        name = stem(file.path) if stems[stem(file.path)] == 1 else base_name(file.path)
        ids[file.records.start] = titles[file.records.start] or name
    uses = Counter(ids)
    if len(uses) == len(ids):
        return ids
    repeats = [i for i, name in enumerate(ids) if uses[name] > 1]
    example = ids[repeats[-1]]
    if len(files) > 1:
        for file in files:
            for i in file.records:
                if uses[ids[i]] > 1 and ids[i] != base_name(file.path):
                    ids[i] = f"{stem(file.path)}:{ids[i]}"
    ids = unique_ids(ids)
    warn(
        f"{count(len(repeats), 'tree')} share an id with another, such as {quoted(example)}; "
        f"they were told apart, as in {quoted(ids[repeats[-1]])}. Use --ids to name them yourself"
    )
    return ids


def _has_stem(path: str) -> bool:
    """Pipes have names too, but not ones that mean anything."""
    return path != STDIN and not path.startswith(("/dev/fd/", "/dev/stdin", "/proc/"))
