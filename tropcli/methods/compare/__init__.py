"""``trop compare``: whether sets of trees differ, and in which splits."""
