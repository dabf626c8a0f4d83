"""Writes users' own trees back out, supports and comments intact."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from tropcli.formats.trees.collector import Original, comments_in, unquote
from tropcli.trees.newick import quote_name

_BPP_MARK = re.compile(
    rb"(?<=[(,)\s])'(?:[^']|'')*'|\[[^][]*\]| ?(# ?\d+\.\d+(?:[eE][-+]?\d+)?)(?=\s*[:,);])"
)


def original_trees(
    originals: Sequence[Original | None],
    ids: Sequence[str],
    rows: Iterable[int],
    named: bool = False,
) -> Iterator[bytes]:
    """These records as a Newick file or, if any came from NEXUS, with a block for each table.

    With `named`, the file is always NEXUS, and each tree's name is its id.
    """
    trees = [(ids[row], tree) for row in rows if (tree := originals[row])]
    if not named and all(tree is None or tree.translation is None for tree in originals):
        yield from (tree.lead + _standard(tree.newick) + b"\n" for _, tree in trees)
        return
    yield b"#NEXUS\n"
    for translation, run in groupby(trees, key=lambda pair: pair[1].translation):
        yield b"\nbegin trees;\n" + _translate(translation or {})
        for name, tree in run:
            lead = re.sub(rb"(?i)^[ur]tree", b"tree", tree.lead)  # few programs know the old words
            if named or translation is None:
                lead = b"tree %s = %s" % (quote_name(name).encode(), comments_in(lead))
            yield b"\t" + lead + _standard(tree.newick) + b"\n"
        yield b"end;\n"


def _standard(newick: bytes) -> bytes:
    """BPP's marks, which only it can read, become comments."""
    if b"#" not in newick:
        return newick
    return _BPP_MARK.sub(lambda found: b"[%s]" % found[1] if found[1] else found[0], newick)


def _translate(table: Mapping[bytes, bytes]) -> bytes:
    entries = [b"\t\t%s %s" % (key, _one_word(name)) for key, name in table.items()]
    return b"\ttranslate\n" + b",\n".join(entries) + b"\n\t\t;\n" if entries else b""


def _one_word(label: bytes) -> bytes:
    return label if label.startswith(b"'") else quote_name(unquote(label)).encode()
