"""Assigns a unique id to each tree that was read."""

import os
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from tropcli.arrays import Ints
from tropcli.errors import count, quoted, warn
from tropcli.formats.streams.opening import STDIN
from tropcli.formats.streams.paths import base_name, from_system, stem
from tropcli.records.dataset import unique_ids
from tropcli.records.signs import Sign


def tree_ids(
    files: Sequence[tuple[str, range]], titles: list[str], by_stem: bool, signs: Ints
) -> list[str]:
    """Return a unique id for each tree: its own name, else its file's name, else its position.

    `files` gives each file's path and the indices of its trees, `titles` each tree's own name or
    ``""``, and `signs` its `Sign` bits. A file's name is used only if `by_stem` is set and the file
    contains one tree. Repeated ids get the file's name as a prefix or, failing that, a number as a
    suffix.
    """
    ids = [title or str(position) for position, title in enumerate(titles, 1)]
    singles = [(p, r.start) for p, r in files if by_stem and len(r) == 1 and has_stem(p)]
    for (_, record), name in zip(singles, file_names([path for path, _ in singles])):
        ids[record] = titles[record] or name
    uses = Counter(ids)
    if len(uses) == len(ids):
        return ids
    repeats = [i for i, name in enumerate(ids) if uses[name] > 1]
    example = ids[repeats[-1]]
    if len(files) > 1:
        paths = [path for path, _ in files]
        for (path, records), name in zip(files, file_names(paths, keep_endings=False)):
            for i in records:
                if uses[ids[i]] > 1 and ids[i] != base_name(path):
                    ids[i] = f"{name}:{ids[i]}"
    if len(set(ids)) == len(ids) and (signs[repeats] & Sign.SAMPLED).all():
        return ids  # no warning: MCMC runs normally use the same sample names
    ids = unique_ids(ids)
    warn(
        f"{count(len(repeats), 'tree')} share an id with another, such as {quoted(example)}; "
        f"the ids were made unique, as in {quoted(ids[repeats[-1]])}. Use --ids to name "
        "them yourself"
    )
    return ids


def file_names(paths: Sequence[str], keep_endings: bool = True) -> list[str]:
    """Return a short name for each file that distinguishes it from the others.

    The name is the file's stem. If stems collide and `keep_endings` is set, the extension is kept,
    because RAxML puts the gene's name there. If whole file names collide, the part of the folder
    path that differs between them is used.
    """
    stems, bases = (list(map(name_of, paths)) for name_of in (stem, base_name))
    same_stem, same_base = Counter(stems), Counter(bases)
    names = [b if keep_endings and same_stem[s] > 1 else s for s, b in zip(stems, bases)]
    alike = [i for i, base in enumerate(bases) if same_base[base] > 1]
    folders = [os.path.dirname(os.path.abspath(paths[i])).split(os.sep) for i in alike]
    for _ in "start", "end":
        shared = len(list(takewhile(lambda parts: len(set(parts)) == 1, zip(*folders))))
        folders = [parts[shared:][::-1] for parts in folders]
    one_name = len({bases[i] for i in alike}) == 1
    for i, parts in zip(alike, folders):
        if parts:
            names[i] = from_system("/".join(parts)) + ("" if one_name else f"/{stems[i]}")
    return names


def has_stem(path: str) -> bool:
    """Return whether the path has a meaningful name, which pipes and standard input do not."""
    return path != STDIN and not path.startswith(("/dev/fd/", "/dev/stdin", "/proc/"))
