"""``trop simulate``: gene trees with a known answer."""
