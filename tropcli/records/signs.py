"""Evidence in a file about where its trees came from. `prepare/kind.py` draws the conclusions."""

import re
from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from tropcli.arrays import Ints

# An id that was made unique has the file name as a prefix, or a number as a suffix.
_SAMPLE_NAME = re.compile(r"(?:^|:)(?:(STATE_)|gen\.|rep\.)\d+(?:_\d+)?$")


class Sign(IntEnum):
    """Bits that say what is known about one record."""

    SAMPLED = 1
    """An MCMC program wrote it as one of its samples."""
    TIME_TREE = 2
    """The program that wrote it infers the root, and gives branch lengths in units of time."""
    ALONE = 4
    """It is the only tree of its file."""
    RANKED = 8
    """It is from a list of topologies in order of probability, such as MrBayes's ``.trprobs``."""


def signs_of_names(names: Iterable[str]) -> Ints:
    """Recognise the names that BEAST (``STATE_100``) and MrBayes (``gen.100``) give to samples."""
    beast = Sign.SAMPLED | Sign.TIME_TREE
    matches = map(_SAMPLE_NAME.search, names)
    return np.array([(beast if m[1] else Sign.SAMPLED) if m else 0 for m in matches], np.intp)
