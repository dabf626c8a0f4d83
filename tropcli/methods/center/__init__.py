"""``trop fw``: the Fermat-Weber point, which minimises the sum of tropical distances."""
