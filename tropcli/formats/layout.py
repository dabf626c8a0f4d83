"""Works out how a table of numbers is laid out, from its first lines."""

import re
from dataclasses import dataclass

from tropcli.errors import TropError, quoted, warn
from tropcli.formats.cells import SEPARATORS, read_text, split_cells, without_empty_tail

ID_HEADINGS = {"", "id", "ids", "name", "gene", "tree", "locus", "unnamed: 0"}

# What was meant as a number, whether or not it can be used as one.
_NUMERIC = re.compile(
    r"[-+\N{MINUS SIGN}]?([\d.,]*\d[\d.,]*(e[-+]?\d+)?|inf(inity)?|nan)|#?n/?a", re.IGNORECASE
)
# Wide rows are judged by their ends.
_ENOUGH = 2000


@dataclass(frozen=True)
class Layout:
    separator: str
    first_row: int
    """How many of the lines come before the data."""
    header: str | None
    lead: int
    """How many cells come before the numbers of each row."""
    id_column: int | None
    columns: list[str]
    """The headings of the numbers, or nothing."""
    width: int


def find_layout(name: str, lines: list[str]) -> Layout:
    """`lines` are the first lines that are not blank."""
    separator = max(SEPARATORS, key=lambda candidate: _numbers_at_ends(lines, candidate))
    rows = [without_empty_tail(split_cells(line, separator)) for line in lines]
    size = max(len(row) for row in rows[len(rows) // 2 :])
    first_row = next((i for i, row in enumerate(rows) if _is_data(row, size, i)), None)
    if first_row is None:
        raise TropError(f"{name}: {_what_it_seems(lines)}")
    data = rows[first_row:]
    header_at = _header_row(rows[:first_row], len(data[0]))
    for i, title in enumerate(lines[:first_row]):
        if i != header_at and not title.startswith(("#", "sep=")):
            warn(f"{name}: ignored the line {quoted(title)} above the table")

    headings = [] if header_at is None else list(map(read_text, rows[header_at]))
    if headings:
        headings[0] = headings[0].removeprefix("# ")  # as NumPy writes a header
    text_columns = _text_columns(data)
    if len(headings) == len(data[0]) - 1 and headings[0].lower() not in ID_HEADINGS:
        headings.insert(0, "")  # R's write.table gives the row names no heading
    lead = max(text_columns, _id_columns(headings))
    named_id = [i for i, heading in enumerate(headings[:lead]) if heading.lower() == "id"]
    id_column = named_id[0] if named_id else max(text_columns - 1, 0) if lead else None
    for i in range(lead):
        if i != id_column and headings and headings[i]:
            warn(f"{name}: ignored the column {quoted(headings[i])}")
    header = None if header_at is None else lines[header_at]
    width = len(headings or data[0]) - lead
    return Layout(separator, first_row, header, lead, id_column, headings[lead:], width)


def _is_numeric(cell: str) -> bool:
    return len(cell) < _ENOUGH and bool(_NUMERIC.fullmatch(cell))


def _numbers_at_ends(lines: list[str], separator: str) -> int:
    """How many lines end in at least two numbers, and then how many end in one, if cut so."""
    score = 0
    for line in lines:
        cells = without_empty_tail(split_cells(line[-_ENOUGH:], separator))
        numeric = [_is_numeric(cell) for cell in cells[1:]]
        score += any(numeric) + 2 * (bool(numeric) and all(numeric[-2:]))
    return score


def _is_data(row: list[str], size: int, position: int) -> bool:
    if position == 0 and row and row[0].lower() in ("", "id"):  # its headings may be numbers
        return False
    sample = row[:_ENOUGH]
    numbers = sum(map(_is_numeric, sample))
    wholly = numbers >= 2 and numbers >= len(sample) - 1
    return len(row) >= 2 and (
        wholly or (numbers > 0 and 2 * numbers + 1 >= min(size, _ENOUGH) and len(row) >= size)
    )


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


def _id_columns(headings: list[str]) -> int:
    """How many columns come before the numbers, by their headings."""
    if [heading.lower() for heading in headings[:2]] == ["", "id"]:
        return 2
    if len(headings) < 2:
        return 0
    before_pairs = any(mark in headings[1] and mark not in headings[0] for mark in "|-")
    return int(headings[0].lower() in ID_HEADINGS or (before_pairs and len(headings) > 3))


def _what_it_seems(lines: list[str]) -> str:
    if lines[0].startswith(">"):
        return "this looks like a FASTA file of sequences, not trees. Infer trees from it first"
    if lines[0].lower().lstrip('"').startswith("id") and len(lines) == 1:
        return "this table has a header but no rows"
    return (
        f"this is neither trees nor a table of numbers; it starts with {quoted(lines[0])}. "
        "Give Newick, NEXUS, NeXML, PhyloXML or a vector table"
    )
