"""`Study`, the one owner of an input."""
