"""Volumes and random trees in the space of ultrametric trees."""
