"""Parses the comments that give a tree's rooting, weight, clock rate and origin.

Throughout, `lead` is the text before the tree's first bracket.
"""

import re

from tropcli.errors import quoted
from tropcli.formats._numbers import parse_number
from tropcli.records.signs import Sign

_ROOTED = re.compile(rb"(?i)\[\s*&\s*R\s*\]|\Artree\s")
_WEIGHT = re.compile(rb"(?i)\[\s*&\s*W\s+([^]/]*)(?:/([^]]*))?\]")
_CLOCK_RATE = re.compile(rb"(?i)\[&clockrate\s*=([^],]*)")
_PROBABILITIES = re.compile(rb"\[p = [\d.]+, P = [\d.]+\]")
_BPP_THETA = re.compile(rb"# ?\d+\.\d+")
_HEIGHTS = re.compile(rb"[&,]height(?:_median|_95%_HPD)?=")

POSTERIOR_MARK = b"[posterior sample]"
"""A comment that identifies a tree as a posterior sample, in output that has no other sign of it.
"""


def signs_in(lead: bytes) -> int:
    """Return the `Sign` bits that the comments before a tree give."""
    if b"[" not in lead:
        return 0
    signs = Sign.SAMPLED if POSTERIOR_MARK in lead or weight(lead) != 1 else 0
    if _PROBABILITIES.search(lead):
        signs |= Sign.SAMPLED | Sign.RANKED
    return signs | Sign.TIME_TREE if _CLOCK_RATE.search(lead) else signs


def signs_within(text: bytes, start: int, end: int, first: bool) -> int:
    """Return the `Sign` bits found within the tree ``text[start:end]``.

    BPP writes population sizes into its samples. TreeAnnotator writes node heights into its summary
    tree, and these are looked for only if the tree is the `first` of its file.
    """
    if (at := text.find(b"#", start, end)) >= 0 and _BPP_THETA.match(text, at):
        return Sign.SAMPLED
    return Sign.TIME_TREE if first and _HEIGHTS.search(text, start, end) else 0


def is_rooted(lead: bytes) -> bool:
    """Return whether the tree is marked as rooted, by ``[&R]`` or the NEXUS command ``RTREE``."""
    return bool(_ROOTED.search(lead))


def marks_in(lead: bytes) -> bytes:
    """Return only the comments that change how a tree is read: its root, weight, rate and kind."""
    marks = [b"[&R]"] * is_rooted(lead) + [POSTERIOR_MARK] * (POSTERIOR_MARK in lead)
    if weight(lead) != 1:
        marks.append(b"[&W %r]" % weight(lead))
    if rate := _CLOCK_RATE.search(lead):
        marks.append(rate[0] + b"]")
    return b"".join(marks)


def weight(lead: bytes) -> float:
    """Return the weight in ``[&W 0.5]`` or ``[&W 1/2]``, or else 1.

    Raise `ValueError` if the weight is not valid.
    """
    if not (found := _WEIGHT.search(lead)):
        return 1.0
    top, bottom = (parse_number(part.strip()) for part in found.groups(b"1"))
    if top is None or bottom is None or top < 0 or bottom < 1e-100:
        raise ValueError(f"{quoted(found[0].decode())} is not a valid weight. Correct it")
    return top / bottom


def clock_rate(lead: bytes) -> float:
    """Return MrBayes's clock rate in substitutions per site per unit of time, or else 1.

    Raise `ValueError` if the rate is not a positive number.
    """
    if not (found := _CLOCK_RATE.search(lead)):
        return 1.0
    if (rate := parse_number(found[1].strip())) is None or rate < 1e-50:
        raise ValueError(f"the clock rate {quoted(found[1].decode())} is not positive. Correct it")
    return rate
