"""``trop cluster``: groups of similar trees."""
