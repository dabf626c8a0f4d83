"""``trop fw``: the Fermat-Weber point."""
