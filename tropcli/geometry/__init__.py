"""Tropical algebra on plain arrays. Knows no trees."""
