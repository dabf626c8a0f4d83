"""Reads Newick files, including the names, table cells and log lines between the trees."""

import re

from tropcli.errors import count, note, quoted, warn
from tropcli.formats._numbers import parse_number
from tropcli.formats.streams.window import Window
from tropcli.formats.tables.delimited import split_cells, without_empty_tail
from tropcli.formats.trees.collector import (
    NO_TREE,
    Collector,
    comment_end,
    comments_in,
    unclosed_comment,
    unquote,
)
from tropcli.formats.trees.ghost import class_trees_end
from tropcli.formats.trees.spans import window_names
from tropcli.records.signs import Sign

# Group 1 matches the next bracket or ';'. The other alternatives skip text in which those have no
# meaning: a comment line, a quoted name, and a ';' that separates table cells.
_EVENT = re.compile(rb"^[ \t]*#.*|(?<!\S)'(?:[^'\n]|'')*'|;\"|([][();])", re.MULTILINE)
_LEADING_BLANKS = re.compile(rb"[ \t\n]*(?![ \t\n#])")
_NEXUS_LEAD = re.compile(r"u?tree\s+\*?\s*(.*?)\s*=", re.IGNORECASE)
_ID_COMMENT = re.compile(rb"\[id=([^][\n]+)\]")
# Lines that are skipped without a warning: comments, numbers, and the other output of ms.
_HARMLESS = re.compile(rb"#.*|>.*|//.*|[-+\d\s.e\x1a]*|(segsites|positions|time):.*|\S*ms \d+ .*")
_REVBAYES_HEADER = re.compile(rb"(?:#.*\n)*Iteration[\t, ]")
# The line that a sliding-window analysis writes for a window without a tree.
_PLACEHOLDER = re.compile(rb"(?:(\S+?):?\s+)?NA")


def read_newick(window: Window, collector: Collector) -> None:
    """Add every tree to `collector`. Text before a tree on the same line is taken as its name."""
    codes = collector.codes()
    ignored: list[bytes] = []
    rows: dict[int, list[str]] = {}  # by record, the cells before the tree
    after_tree = False
    first, is_log = len(collector), bool(_REVBAYES_HEADER.match(window.text))

    def skip_lines(lines: list[bytes]) -> None:
        for line in map(bytes.strip, lines):
            if placeholder := _PLACEHOLDER.fullmatch(line):
                collector.refuse((placeholder[1] or b"").decode(), 0, NO_TREE)
            elif not _HARMLESS.fullmatch(line):
                ignored.append(line)

    def read(title: str, lead: bytes) -> None:
        end = class_trees_end(window)
        collector.read(window, title, lead, codes)
        if end is not None:
            window.at = end
            note("IQ-TREE's GHOST model repeats a tree for each class. Only the main tree was used")

    while True:
        window.skip_blank_lines()
        stop, bare = _read_gap(window)
        gap, event = window.text[window.at : stop], window.text[stop : stop + 1]
        *earlier, own = bare.split(b"\n")
        if after_tree and (earlier or not event):  # ignore any text after the last tree's ';'
            earlier, own = (earlier[1:], own) if earlier else ([], b"")
        if not event:
            skip_lines([*earlier, own])
            break
        window.at = stop
        if event == b";" and _PLACEHOLDER.fullmatch(own.strip()):
            skip_lines([*earlier, own])
            window.at += 1
        elif event != b"(":
            _refuse_fragment(window, collector, own)
        elif not gap.strip():
            read("", b"")
        else:
            cells = _cells(own)
            is_header = not after_tree and bool(earlier) and bool(re.search(rb"[\t,;\"]", own))
            is_header = is_header and not _PLACEHOLDER.fullmatch(earlier[-1].strip())
            skip_lines(earlier[:-1] if is_header else earlier)
            lead = _lead(gap, bare, own)
            title = _title(cells, earlier, lead)
            if cells:
                rows[len(collector)] = cells[:4]
            read(title, _as_comments(title, lead) if cells or title else lead)
        after_tree = True
    if is_log:
        collector.signs[first:] = [signs | Sign.SAMPLED for signs in collector.signs[first:]]
    else:
        _name_windows(collector, rows)
    if ignored:
        warn(
            f"{window.name}: ignored {count(len(ignored), 'line')} with no tree, "
            f"starting with {quoted(ignored[0].decode())}"
        )


def _name_windows(collector: Collector, rows: dict[int, list[str]]) -> None:
    """Name the trees of a BED file by their genomic positions."""
    for record, name in zip(rows, window_names(list(rows.values())) or ()):
        collector.titles[record] = name
        if collector.originals and (original := collector.originals[record]):
            lead = _as_comments(name, _ID_COMMENT.sub(b"", original.lead, count=1))
            collector.originals[record] = original._replace(lead=lead)


def _read_gap(window: Window) -> tuple[int, bytes]:
    """Return the position of the next bracket or ';', and the text before it.

    Comments in that text are replaced by spaces, so that its length is unchanged.
    """
    while True:
        text, at = window.text, window.at
        pieces: list[bytes] = []
        search_from = at
        if blanks := _LEADING_BLANKS.match(text, at):
            search_from = blanks.end()
        while found := _EVENT.search(text, search_from):
            search_from = found.end()
            if found[1] == b"[":
                end = comment_end(text, found.start())
                if end is None and window.final:
                    raise unclosed_comment(window, found.start())
                if end is None:
                    break
                pieces += text[at : found.start()], b" " * (end - found.start())
                at = search_from = end
            elif found[1]:
                if (
                    window.final
                    or text.find(b"\n", found.end()) >= 0
                    or b"'" not in text[at:search_from]
                ):
                    return found.start(), b"".join([*pieces, text[at : found.start()]])
                break
        if not window.extend():
            return len(text), b"".join([*pieces, text[at:]])


def _refuse_fragment(window: Window, collector: Collector, own: bytes) -> None:
    """Skip a fragment that has no opening bracket, and record it as a malformed tree.

    `own` is the text before it on the same line. A ';' by itself is skipped without a record.
    """
    line, column = window.position(window.at)
    if window.text[window.at] == ord(";"):
        problem = f"{quoted(own.strip().decode())} has no brackets, so it has fewer than 3 taxa"
        empty = not own.strip(b' \t",')
    else:
        problem = f"at column {column:,}, unbalanced brackets: this one was never opened"
        empty = False
    while not (end := re.compile(rb"[;\n]").search(window.text, window.at)) and window.extend():
        pass
    window.at = end.end() if end else len(window.text)
    if not empty:
        collector.refuse(
            own.partition(b"\t")[0].decode() if b"\t" in own else "", line, f"{problem}. Correct it"
        )


def _cells(own: bytes) -> list[str]:
    """Split the text before a tree on its line into cells: a name, or the start of a table row."""
    text = own.decode().strip(" ")
    if (nexus := _NEXUS_LEAD.match(text)) or text.startswith("'"):
        return [unquote((nexus[1] if nexus else text.rstrip(":=\t ")).encode())]
    if text.count('"') % 2:  # the tree's own cell is quoted
        text = text[:-1]
    separator = text[-1:] if text[-1:] in ("\t", ",", ";") or text.endswith('" ') else "\n"
    return [cell.rstrip(":= ") for cell in without_empty_tail(split_cells(text, separator))]


def _title(cells: list[str], earlier: list[bytes], lead: bytes) -> str:
    """Return the tree's name, or ``""`` if it has none.

    In order of preference, the name is the only cell before the tree, the first cell that is not a
    number, a ``>name`` line above the tree, or an ``[id=name]`` comment.
    """
    names = (
        cells if len(cells) == 1 else [c for c in cells if c and parse_number(c.encode()) is None]
    )
    if names:
        return names[0]
    if earlier and earlier[-1].startswith(b">"):
        return earlier[-1][1:].strip().decode()
    return found[1].decode() if (found := _ID_COMMENT.match(lead)) else ""


def _lead(gap: bytes, bare: bytes, own: bytes) -> bytes:
    """Return the part of `gap` that belongs to the next tree: its line, and comments just above.

    `gap` is the text since the previous tree, `bare` is the same with comments replaced by spaces,
    and `own` is the last line of `bare`.
    """
    start = len(bare) - len(own)
    if not own.strip():
        last_text = len(bare.rstrip())
        start = bare.index(b"\n", last_text) if last_text else 0
    return gap[start:].lstrip()


def _as_comments(title: str, lead: bytes) -> bytes:
    """Return the comments in `lead`, preceded by the tree's name as an ``[id=name]`` comment.

    A bare name before a tree is not valid Newick, whereas a comment is, and trop reads it back.
    """
    comments = comments_in(lead)
    if not title or _ID_COMMENT.match(comments) or re.search(r"[][]", title):
        return comments
    return f"[id={title}]".encode() + comments
