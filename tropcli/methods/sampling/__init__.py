"""``trop sample`` and ``trop volume``: Monte Carlo on tropical polytopes."""
