"""Works out the structure of a table of numbers, from its first lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tropcli.errors import TropError, quoted, warn
from tropcli.formats.tables.delimited import SEPARATORS, read_text, split_cells, without_empty_tail
from tropcli.formats.tables.pair_names import find_pairs

_ID_HEADING = re.compile(r"|(.*[_. ])?ids?|name|gene|tree|locus|unnamed: 0", re.IGNORECASE)

# What was meant as a number, whether or not it can be used as one.
_NUMERIC = re.compile(
    r"[-+\N{MINUS SIGN}]?([\d.,]*\d[\d.,]*(e[-+]?\d+)?|inf(inity)?|nan)|#?n/?a", re.IGNORECASE
)
# Wide rows are judged by their ends.
_ENOUGH = 2000


@dataclass(frozen=True)
class Structure:
    separator: str
    first_row: int
    """How many of the lines come before the data."""
    header: str | None
    size: int
    """How many cells a row has."""
    id_column: int | None
    numbers: Sequence[int]
    """Which cells hold the coordinates."""
    columns: list[str]
    """Their headings, or nothing."""


def find_structure(name: str, lines: list[str]) -> Structure:
    """`lines` are the first lines that are not blank."""
    separator = max(SEPARATORS, key=lambda candidate: _numbers_at_ends(lines, candidate))
    rows = [without_empty_tail(split_cells(line, separator)) for line in lines]
    size = max(len(row) for row in rows[len(rows) // 2 :])
    start = int(_is_numbered_header(lines, rows))
    first_row = next((i for i in range(start, len(rows)) if _is_data(rows[i], size)), None)
    if first_row is None:
        raise TropError(f"{name}: {_what_it_seems(lines)}")
    data = rows[first_row:]
    header_at = _header_row(rows[:first_row], len(data[0]))
    for title in lines[: first_row if header_at is None else header_at]:
        if not title.startswith(("#", "sep=")):
            warn(f"{name}: ignored the line {quoted(title)} above the table")
    if header_at is not None:
        first_row = header_at + 1  # whatever stands below a header is data, however bad
    elif len(rows[0]) > 2 and _counts(rows[0]) and any("." in cell for cell in rows[-1]):
        warn(f"{name}: the first line was read as a point. If it is a header, remove it")

    headings = [] if header_at is None else list(map(read_text, rows[header_at]))
    if headings:
        headings[0] = headings[0].removeprefix("# ")  # as NumPy writes a header
    if len(headings) == len(data[0]) - 1 and not any(map(_is_id, headings)):
        headings.insert(0, "")  # R's write.table gives the row names no heading
    id_column, numbers = _columns(headings, data)
    for i in sorted(set(range(len(headings))).difference(numbers, [id_column])):
        if headings[i]:
            warn(f"{name}: ignored the column {quoted(headings[i])}")
    header = None if header_at is None else lines[header_at]
    columns = [headings[i] for i in numbers if headings]
    return Structure(
        separator, first_row, header, len(headings or data[0]), id_column, numbers, columns
    )


def _columns(headings: list[str], data: list[list[str]]) -> tuple[int | None, Sequence[int]]:
    """Which column holds the ids, and which the coordinates."""
    text = _text_columns(data)
    pairs = [i for i, heading in enumerate(headings) if "|" in heading]
    hyphenated = [i for i, heading in enumerate(headings) if "-" in heading]
    if not pairs and len(hyphenated) >= 3 and find_pairs([headings[i] for i in hyphenated]):
        pairs = hyphenated
    named = next((i for i, heading in enumerate(headings) if heading.lower() == "id"), None)
    if 2 * len(pairs) >= len(headings) > 0:
        lead, numbers = pairs[0], pairs
    else:
        lead = max(text, bool(headings) and (_is_id(headings[0]) or headings[:2] == ["X", "V1"]))
        numbers = [i for i in range(lead, len(headings or data[0])) if i != named]
    return named if named is not None or not lead else min(max(text, 1), lead) - 1, numbers


def _is_id(heading: str) -> bool:
    return bool(_ID_HEADING.fullmatch(heading))


def _is_numeric(cell: str) -> bool:
    return len(cell) < _ENOUGH and bool(_NUMERIC.fullmatch(cell))


def _numbers_at_ends(lines: list[str], separator: str) -> int:
    """How well the ends of the lines fall into numbers when they are cut at this separator."""
    score = 0
    for line in lines:
        cells = without_empty_tail(split_cells(line[-_ENOUGH:], separator))
        numeric = [_is_numeric(cell) for cell in cells[1:]]
        score += any(numeric) + 2 * (bool(numeric) and (all(numeric[-2:]) or sum(numeric) >= 3))
    return score


def _counts(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return bool(cells) and all(cell == str(i) for i, cell in enumerate(cells, int(cells[0] == "1")))


def _is_numbered_header(lines: list[str], rows: list[list[str]]) -> bool:
    """Whether the first line is a header though its names are numbers."""
    first, *names = rows[0] or [""]
    only_it_is_quoted = lines[0].endswith('"') and not lines[-1].endswith('"')
    return first.lower() == "id" or (_is_id(first) and _counts(names)) or only_it_is_quoted


def _is_data(row: list[str], size: int) -> bool:
    """Whether a row is nearly all numbers, or is of full size and about half numbers."""
    sample = row[:_ENOUGH]
    numbers = sum(map(_is_numeric, sample))
    if numbers >= max(2, len(sample) - 1):
        return True
    return len(row) >= max(2, size) and numbers > 0 and 2 * numbers + 1 >= min(size, _ENOUGH)


def _header_row(rows: list[list[str]], size: int) -> int | None:
    """Among the rows above the data: one that names ids or pairs, else the last that fits."""
    for i, row in enumerate(rows):
        if len(row) > 1 and (row[0].lower() in ("", "id") or "|" in row[0] + row[1]):
            return i
    fitting = [i for i, row in enumerate(rows) if len(row) in (size, size - 1) and len(row) > 1]
    return fitting[-1] if fitting else None


def _text_columns(data: list[list[str]]) -> int:
    """How many columns come before the numbers: up to the last of the first two that is text."""

    def is_text(column: int) -> bool:
        cells = [row[column] for row in data if len(row) > column]
        return 2 * sum(bool(cell) and not _is_numeric(cell) for cell in cells) > len(cells)

    return 2 if len(data[0]) > 3 and len(data) > 1 and is_text(1) else int(is_text(0))


def _what_it_seems(lines: list[str]) -> str:
    if lines[0].startswith(">"):
        return "this looks like a FASTA file of sequences, not trees. Infer trees from it first"
    if lines[0].lower().lstrip('"').startswith("id") and len(lines) == 1:
        return "this table has a header but no rows"
    return (
        f"this is neither trees nor a table of numbers; it starts with {quoted(lines[0])}. "
        "Give Newick, NEXUS, NeXML, PhyloXML or a vector table"
    )
