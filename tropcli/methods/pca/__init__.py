"""``trop pca``: the best-fit tropical polytope."""
