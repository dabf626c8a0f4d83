"""Data structures for trees and their vectors. Knows no files and no preparation."""
