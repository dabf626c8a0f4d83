"""``trop outliers``: unusual genes."""
