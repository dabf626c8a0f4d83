"""``trop split``: shards of a large input."""
