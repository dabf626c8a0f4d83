"""Reads branch supports from a tree's text, in a separate pass needed only by ``--min-support``."""

import math
import re
from collections import defaultdict

import numpy as np

from tropcli.arrays import Floats
from tropcli.formats.trees._scanner import Scanner
from tropcli.records.dataset import support_in

# RAxML's ``[95]``, NHX's ``B=95``, and the keys of BEAST, MrBayes, FigTree and DendroPy.
_COMMENT = re.compile(
    rb"\[\s*([\d.]+)\s*\]"
    rb"|[&,:](?:B|(?i:posterior|prob|support|bootstrap|label))=\"?([-+\d.eE/]+)"
)


def supports_in(newick: bytes) -> Floats:
    """Return each internal node's support, from its label or else a comment, or NaN for none."""
    scanner = Scanner(keep_spans=True)
    scanner.scan(newick, 0, True, defaultdict(int))
    spans = scanner.spans().tolist()
    supports = np.full(len(spans), np.nan)
    last_children = {parent: node for node, parent in enumerate(scanner.parents) if parent >= 0}
    for node, child in last_children.items():
        _, label, label_end, *_, stop = spans[node]
        value = support_in(newick[label:label_end].decode(errors="replace"))
        if math.isnan(value) and (found := _COMMENT.search(newick, spans[child][-1], stop)):
            value = support_in((found[1] or found[2]).decode())
        supports[node] = value
    return supports
