"""What a comparison's verdict does not show."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from tropcli.arrays import Ints
from tropcli.errors import quoted
from tropcli.methods.energy import LEVEL, Difference, energy_test
from tropcli.trees.treeset import TreeSet

# With fewer blocks than this in a set, the test can hardly reach its level.
_FEWEST_BLOCKS = 5
# The usual rules of thumb for converged runs.
_ENOUGH_ESS, _GOOD_ASDSF = 100, 0.05


def weak_evidence(tests: Sequence[Difference], ess: Mapping[str, float], asdsf: float) -> list[str]:
    """Why finding no difference may mean little."""
    caveats = []
    if any(test.blocks < _FEWEST_BLOCKS for test in tests):
        caveats.append("The sets hold too few independent trees to tell. Run them for longer.")
    if min(ess.values()) < _ENOUGH_ESS or asdsf > _GOOD_ASDSF:
        caveats.append(
            f"That is weak evidence: the least effective sample size is {min(ess.values()):.0f}. "
            f"Converged runs should have over {_ENOUGH_ESS}, and an ASDSF under {_GOOD_ASDSF}."
        )
    return caveats


def hidden_lengths(
    names: Sequence[str], sets: Sequence[TreeSet], series: Sequence[Ints], rng: np.random.Generator
) -> list[str]:
    """For scaled trees: name the two sets that differ most in total length, if any two differ.

    `series` has each set's rows among all the trees. A set that lacks taxa is shorter for that.
    """
    lengths = np.concatenate([trees.total_lengths() for trees in sets])
    logs = np.log(np.maximum(lengths, np.finfo(float).tiny))
    found = []
    for i, k in combinations([i for i, trees in enumerate(sets) if trees.complete], 2):
        both = logs[np.append(series[i], series[k])]
        test = energy_test(np.abs(both[:, None] - both), len(series[i]), rng)
        if test.p_value <= LEVEL / len(sets) ** 2:
            found.append((abs(logs[series[k]].mean() - logs[series[i]].mean()), i, k))
    if not found:
        return []
    gap, i, k = max(found)
    return [
        f"The lengths of whole trees differ between {quoted(names[i])} and {quoted(names[k])}, by "
        f"a factor of {np.exp(gap):.2f}. Scaling hid that from the test; --scale none keeps it."
    ]
