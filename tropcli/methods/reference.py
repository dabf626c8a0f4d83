"""The trees that say what is usual, for the methods that look for what is not."""

from collections.abc import Callable

from tropcli.errors import TropError, count
from tropcli.prepare.data import Data, as_vectors, recipe_of, warn_of_weights
from tropcli.trees.vectors import Vectors

_FEWEST_TREES = 5


def with_reference(
    data: Data, reference: Data | None, take_in: Callable[[Data], Vectors]
) -> tuple[Vectors, Vectors]:
    """The trees to judge, prepared as the reference was; and the reference, by default the same."""
    usual = take_in(data if reference is None else reference)
    if len(usual) < _FEWEST_TREES:
        raise TropError(
            f"{count(len(usual), 'tree')} are too few to say what is usual. Give at least "
            f"{_FEWEST_TREES}, or a larger --reference"
        )
    warn_of_weights(usual)
    return usual if reference is None else as_vectors(data, recipe_of(usual)), usual
