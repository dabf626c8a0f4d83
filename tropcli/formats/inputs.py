"""From paths to one dataset: telling formats apart, and naming the trees."""

import os
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tropcli.arrays import Ints
from tropcli.errors import TropError, count, quoted, warn
from tropcli.formats.collector import CUT_SHORT, Collector, Original
from tropcli.formats.newick import read_newick
from tropcli.formats.nexus import is_nexus, read_nexus
from tropcli.formats.opening import STDIN, Opener, Stream, Window, stem
from tropcli.formats.table import Sheet, inline_points, read_table
from tropcli.formats.xmltrees import is_xml, read_xml
from tropcli.runtime import track
from tropcli.trees.dataset import Dataset, unique_ids
from tropcli.trees.measure import join_tables
from tropcli.trees.selection import Selection
from tropcli.trees.vectors import numbered

_ROW_OF_NUMBERS = re.compile(rb'(?:[,;\t] *"?[-+]?[\d.]+(?:[eE][-+]?\d+)?"? *){2}[,;\t]*\Z')


@dataclass(frozen=True, eq=False)
class Inputs:
    """A dataset with what only its files know."""

    dataset: Dataset
    paths: Sequence[str]
    arguments: Ints
    """For each record, which of the paths it came from."""
    originals: list[Original | None] | None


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
                f"{sheets[0][0]} is a vector table, but other inputs are not. They would not be "
                "on one scale. Give only trees, or only tables from 'trop vectorize'"
            )
    if collector.unclosed:
        warn(f"{count(collector.unclosed, 'tree')} had no ';' at the end")

    titles = [title for _, sheet in sheets for title in sheet.titles] or collector.titles
    lines = [line for _, sheet in sheets for line in sheet.lines] or collector.lines
    tables = [(name, sheet.table) for name, sheet in sheets]
    records = join_tables(tables) if tables else collector.tree_set()
    ids = list(numbered(len(titles))) if selection.ids else _ids(files, titles, by_stem=not sheets)
    starts = [file.records.start for file in files]

    def where(record: int) -> str:
        file = files[bisect_right(starts, record) - 1]
        place = str(record - file.records.start + 1)
        what = f"{'row' if sheets else 'tree'} {place}"
        what += f" ({quoted(ids[record])})" if ids[record] != place else ""
        return f"{file.name}, {what}" + (f", line {lines[record]:,}" if lines[record] else "")

    unfinished = {f.records[-1]: "cut short" for f in files if f.whole < len(f.records)}
    dataset = Dataset(records, ids, where, np.arange(len(ids)), unfinished)
    selection.apply(dataset, [(file.name, file.records[: file.whole]) for file in files])
    used = set(dataset.rows.tolist()) if collector.problems else set()
    dataset.reject({i: why for i, why in collector.problems.items() if i in used}, skip_bad)
    arguments = np.repeat([file.argument for file in files], [len(file.records) for file in files])
    return Inputs(dataset, paths, arguments, collector.originals)


def classes_by_file(inputs: Inputs) -> list[str]:
    """For each tree in use, the name of the file or folder that it came from."""
    names = [stem(path) if path != STDIN else "stdin" for path in inputs.paths]
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise TropError(
            f"{uses} inputs would name the class {quoted(name)}. Rename them, or use --labels"
        )
    return [names[i] for i in inputs.arguments[inputs.dataset.rows].tolist()]


def _members(path: str) -> Iterator[str]:
    """The path itself, or the visible files of a folder, sorted by name."""
    if path == STDIN or not os.path.isdir(path):
        yield path
        return
    try:
        names = sorted(name for name in os.listdir(path) if not name.startswith("."))
    except OSError as error:
        raise TropError(f"{path}: cannot be read: {error.strerror}") from None
    members = [os.path.join(path, name) for name in names]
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
    before, running = len(collector), False
    with opener.open(path) as stream:
        try:
            content = _read_content(stream, collector)
            if isinstance(content, Sheet):
                sheets.append((stream.name, content))
                return stream.name, len(content.table), False
            if len(collector) == before:
                raise TropError(f"{stream.name}: the file holds no trees")
        except TropError as error:
            if not may_skip or len(collector) > before:
                raise
            for _ in stream.chunks():  # so that the digest is of the whole file
                pass
            collector.refuse("", 0, str(error).removeprefix(f"{stream.name}: "))
        else:
            last = len(collector) - 1
            running = content and last > before and collector.problems.get(last) == CUT_SHORT
            if content:
                lost = ", and its last tree is cut short and was left out" if running else ""
                warn(f"{stream.name} has no 'End;', as if its chain were still running{lost}")
    return stream.name, len(collector) - before, running


def _read_content(stream: Stream, collector: Collector) -> Sheet | bool:
    """Return a table; or collect trees, and return whether a NEXUS block was left open."""
    if stream.head.startswith(b"PK\x03\x04"):
        from tropcli.formats.npz import read_npz

        return read_npz(stream)
    if is_xml(stream.head):
        read_xml(stream, collector)
        return False
    window = Window(stream)
    while not re.match(rb"\s*[(\[#]|(?:\s*\S.*\n){2}", window.text) and window.extend():
        pass
    if not re.match(rb"\s*\(", window.text):
        if is_nexus(window.text):
            return read_nexus(window, collector)
        if not _holds_newick(window.text):
            return read_table(window)
    read_newick(window, collector)
    return False


def _holds_newick(text: bytes) -> bool:
    """Brackets mean trees, unless they belong to the names in a table or a FASTA file."""
    if b"(" not in text:
        return False
    lines = text.split(b"\n", 20)[:20]
    if any(_ROW_OF_NUMBERS.search(line[-200:]) and b");" not in line for line in lines):
        return False
    return not text.startswith(b">") or any(line.startswith((b"(", b"[")) for line in lines)


def _ids(files: list[_File], titles: list[str], by_stem: bool) -> list[str]:
    """Each tree's name, else its file's stem, else its position."""
    ids = [title or str(position) for position, title in enumerate(titles, 1)]
    for file in files:
        first = file.records.start
        if by_stem and len(file.records) == 1 and not titles[first] and _has_stem(file.path):
            ids[first] = stem(file.path)
    uses = Counter(ids)
    if len(uses) == len(ids):
        return ids
    repeats = [i for i, name in enumerate(ids) if uses[name] > 1]
    example = ids[repeats[-1]]
    if len(files) > 1:
        for file in files:
            for i in file.records:
                if uses[ids[i]] > 1 and ids[i] != stem(file.path):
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
