"""The statistical methods, one a module."""
