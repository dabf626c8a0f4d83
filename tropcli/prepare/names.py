"""Checks for tip names that are misspelt, inconsistent or specific to one gene."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement

from tropcli.errors import TropError, count, listing, quoted
from tropcli.records.options import Options

# These patterns extract the taxon from the common ways of joining a taxon and a gene in a tip name.
_PATTERNS = [
    pattern
    for mark in ("@", r"\|", "#", ":", "_", r"\.", "-")
    for pattern in (f"^(.+?){mark}", f"^(.+){mark}", f"^.*{mark}(.+)", f"^.*?{mark}(.+)")
]
# To bound the time, a pattern is tried on this many names and a name is split into this many words.
_ENOUGH_NAMES, _MOST_WORDS = 20_000, 12
_WORD = re.compile(r"[^\W_]+")


def check_names(
    written: Collection[str], found: Counter[str], n: int, options: Options
) -> Iterator[str]:
    """Yield doubts about the names in `n` trees, and about the options that renamed them."""
    if options.taxon_pattern:
        yield from _check_pattern(written, options.taxon_pattern)
    if options.taxon_map:
        tips = {options.matched(name) for name in written}
        if tips.isdisjoint(options.taxon_map):
            raise TropError(
                f"--taxon-map renames none of the tips ({listing(written, 3)}). "
                "Its first column must contain tip names, and its second column taxa"
            )
        yield from _misspelt_tips(tips, options.taxon_map)
    if n > 1 and max(found.values()) == 1 and not options.taxa:
        raise TropError(f"no two trees share a name ({listing(found, 3)}). {renaming(found, n)}")
    spellings = defaultdict(list)
    for name in found:
        spellings[name.casefold().replace("_", " ")].append(name)
    variants = [" and ".join(map(quoted, sorted(same))) for same in spellings.values() if same[1:]]
    if variants:
        more = f", as do {len(variants) - 1:,} more" if variants[1:] else ""
        yield (
            f"{min(variants)} differ only in case or underscores{more}. They were kept apart; "
            "if they are one taxon, use --taxon-map"
        )


def renaming(found: Counter[str], n: int) -> str:
    """Return advice for tips that may be named by gene.

    It suggests a ``--taxon-pattern`` if one of the common patterns gives the trees shared taxa.
    """
    names = list(found)[:_ENOUGH_NAMES]
    tips = sum(found.values()) / n
    fits = {}
    for pattern in _PATTERNS:
        if all(matches := [re.search(pattern, name) for name in names]):
            taxa = len({match[1] for match in matches if match})
            if tips <= taxa < len(names) * 2 / 3:
                fits[pattern] = taxa
    pattern = f"--taxon-pattern '{min(fits, key=fits.__getitem__)}'" if fits else "--taxon-pattern"
    return f"If tips are named by gene, give their taxa with {pattern} or --taxon-map"


def marked_names(taxa: Sequence[str]) -> list[tuple[int, int]]:
    """Return the pairs (i, j) in which name i contains name j as whole words, as in ``_R_Ash``."""
    number, pairs = {name: i for i, name in enumerate(taxa)}, []
    for i, name in enumerate(taxa):
        words = [word.span() for word in _WORD.finditer(name)][:_MOST_WORDS]
        parts = (name[a[0] : b[1]] for a, b in combinations_with_replacement(words, 2))
        if within := [part for part in parts if part != name and part in number]:
            pairs.append((i, number[max(within, key=len)]))
    return pairs


def _misspelt_tips(tips: set[str], taxon_map: Mapping[str, str]) -> Iterator[str]:
    """Name unmapped tips that match an unused entry of the map but for case or punctuation."""
    unused = {_letters(name): name for name in taxon_map if name not in tips}
    unmapped = sorted(tips.difference(taxon_map, taxon_map.values()))
    if missed := [tip for tip in unmapped if _letters(tip) in unused]:
        yield (
            f"--taxon-map left {listing(missed)} unchanged, because it spells them differently, "
            f"as in {quoted(unused[_letters(missed[0])])}. Correct its first column"
        )


def _letters(name: str) -> str:
    """Return the name in lower case, without spaces or punctuation."""
    return "".join(_WORD.findall(unicodedata.normalize("NFKC", name).casefold()))


def _check_pattern(written: Collection[str], pattern: str) -> Iterator[str]:
    missed = [name for name in written if not ((found := re.search(pattern, name)) and found[1])]
    if len(missed) == len(written):
        raise TropError(
            f"--taxon-pattern matches none of the tips ({listing(written, 3)}). Correct it"
        )
    if missed:
        yield f"--taxon-pattern left {count(len(missed), 'name')} as written: {listing(missed)}"
