"""The genes' FASTA alignments: finding each one, and copying it without some sequences."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from tropcli.errors import TropError, listing, quoted
from tropcli.formats.streams.opening import Opener
from tropcli.formats.streams.paths import base_name, extension, list_folder

_FASTA_ENDINGS = "fa", "fas", "fasta", "fna", "faa", "fst", "afa", "mfa", "aln"


def find_alignments(folder: str, ids: Sequence[str]) -> list[str]:
    """The file of each gene: the one whose name is the id, but for endings on either."""
    files = defaultdict(list)
    for name in list_folder(folder):
        for key in _without_endings(base_name(name)):
            files[key].append(name)
    found: dict[str, str] = {}
    for gene in ids:
        names = next((files[key] for key in _without_endings(gene) if key in files), [])
        names = [name for name in names if extension(name) in _FASTA_ENDINGS] or names
        if len(names) != 1 or names[0] in found:
            problem = f"could be {listing(names)}" if names else "is not there"
            problem += f", like that of {quoted(found[names[0]])}" if len(names) == 1 else ""
            raise TropError(
                f"{folder}: the alignment of {quoted(gene)} {problem}. Give each tree one file "
                "that is named by its id, or name the trees with --ids"
            )
        found[names[0]] = gene
    return list(found)


def without_sequences(path: str, names: Collection[str], opener: Opener) -> Iterator[bytes]:
    """The file's records but for these. It is not parsed, so the others stay as they were."""
    with opener.open(path) as stream:
        before, *records = re.split(rb"(?m)^(?=>)", b"".join(stream.text_chunks()))
    if before.strip() or not records:
        raise TropError(f"{path}: this is not FASTA, whose first line starts with '>'. Convert it")
    unseen = set(names)
    for record in records:
        title = record[1:].partition(b"\n")[0].decode().strip()
        if matched := {title, *title.split()[:1]}.intersection(names):
            unseen -= matched
        else:
            yield record
    if unseen:
        raise TropError(
            f"{path}: no sequence is named {listing(sorted(unseen))}, as its tree's tip is. Give "
            "the alignments that the trees were made from"
        )


def _without_endings(name: str) -> Iterator[str]:
    """The name, then with one ending less each time. A number after a dot is no ending."""
    yield name
    while (parts := os.path.splitext(name))[1] and not parts[1][1:].isdecimal():
        name = parts[0]
        yield name
