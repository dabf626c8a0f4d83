"""``trop classify``: which group a tree belongs to."""
