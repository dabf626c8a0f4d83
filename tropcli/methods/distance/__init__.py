"""``trop distance``: distances between trees, and a map of them."""
