"""Files of Newick trees, with whatever programs write between the trees."""

import re

from tropcli.errors import count, quoted, warn
from tropcli.formats._numbers import parse_number
from tropcli.formats.collector import Collector, comment_end, unclosed_comment, unquote
from tropcli.formats.opening import Window

# A quoted name or a whole line of comment, which are stepped over, or a byte that matters.
_EVENT = re.compile(rb"^[ \t]*#.*|(?<!\S)'(?:[^'\n]|'')*'|([][();])", re.MULTILINE)
_NEXUS_LEAD = re.compile(rb"u?tree\s+\*?\s*(.*?)\s*=", re.IGNORECASE)
# Lines known to hold no tree: comments, counts, and the frame that ms puts around its trees.
_HARMLESS = re.compile(rb"#.*|>.*|//.*|[-+\d\s.e\x1a]*|(segsites|positions|time):.*|\S*ms \d+ .*")


def read_newick(window: Window, collector: Collector) -> None:
    """Consume every tree. Text on a tree's own line, before its first bracket, names it."""
    codes = collector.codes()
    ignored: list[bytes] = []
    after_tree = False
    while True:
        stop, bare = _read_gap(window)
        gap, event = window.text[window.at : stop], window.text[stop : stop + 1]
        *earlier, own = bare.split(b"\n")
        if after_tree and (earlier or not event):  # a count, or more columns, after the ';'
            earlier, own = (earlier[1:], own) if earlier else ([], b"")
        if not event:
            ignored += _unexplained([*earlier, own])
            break
        window.at = stop
        if event != b"(":
            _refuse_fragment(window, collector, own)
        elif not gap.strip():
            collector.read(window, "", b"", codes)
        else:
            is_row = len(_fields(own)) > 1
            is_header = not after_tree and bool(earlier) and (is_row or b"," in own)
            ignored += _unexplained(earlier[:-1] if is_header else earlier)
            lead = b"" if is_row else _lead(gap, bare, own)
            collector.read(window, _title(own, earlier), lead, codes)
        after_tree = True
    if ignored:
        warn(
            f"{window.name}: ignored {count(len(ignored), 'line')} with no tree, "
            f"starting with {quoted(ignored[0].decode())}"
        )


def _read_gap(window: Window) -> tuple[int, bytes]:
    """Find the next bracket or ';'. Return its place, and the text before it, comments blanked."""
    while True:
        text, at = window.text, window.at
        pieces: list[bytes] = []
        search_from = at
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
    """Consume the remains of a tree that has no opening bracket. A lone ';' is no tree."""
    line, column = window.position(window.at)
    if window.text[window.at] == ord(";"):
        problem = f"{quoted(own.strip().decode())} has no brackets, so fewer than 3 taxa"
        empty = not own.strip(b' \t",')
    else:
        problem = f"at column {column:,}, unbalanced brackets: this one closes nothing"
        empty = False
    while not (end := re.compile(rb"[;\n]").search(window.text, window.at)) and window.extend():
        pass
    window.at = end.end() if end else len(window.text)
    if not empty:
        collector.refuse(_title(own, []) if b"\t" in own else "", line, f"{problem}. Correct it")


def _unexplained(lines: list[bytes]) -> list[bytes]:
    return [line for line in map(bytes.strip, lines) if not _HARMLESS.fullmatch(line)]


def _fields(own: bytes) -> list[bytes]:
    """The cells that stand before a tree on its line."""
    own = own.strip().rstrip(b'",\t ' if own.count(b'"') % 2 else b",\t ")
    if own.startswith(b"'") or _NEXUS_LEAD.match(own):
        return [own]
    return (
        own.split(b"\t" if b"\t" in own else b",")
        if own.count(b",") != 1 or b"\t" in own
        else [own]
    )


def _title(own: bytes, earlier: list[bytes]) -> str:
    """The name in ``name: (``, ``name<TAB>(``, ``tree name = (``, or on a ``>name`` line above."""
    fields = _fields(own)
    name = fields[0].strip()
    if len(fields) > 1 and parse_number(name) is not None:  # the step of a chain is no name
        return ""
    if not name and earlier and earlier[-1].startswith(b">"):
        name = earlier[-1][1:]
    elif nexus := _NEXUS_LEAD.match(name):
        name = nexus[1]
    return unquote(name.rstrip(b":=").strip())


def _lead(gap: bytes, bare: bytes, own: bytes) -> bytes:
    """What belongs to the tree of the text before it: its own line, and comments just above."""
    if own.count(b'"') % 2:  # the tree is a quoted cell of a table
        return b""
    start = len(bare) - len(own)
    if not own.strip():
        last_text = len(bare.rstrip())
        start = bare.index(b"\n", last_text) if last_text else 0
    return gap[start:].lstrip()
