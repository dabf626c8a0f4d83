"""``trop prune``: the long and the misplaced tips of each gene."""
