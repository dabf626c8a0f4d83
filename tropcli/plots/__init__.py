"""Figures. Each module takes results and returns a matplotlib Figure."""
