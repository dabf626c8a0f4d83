"""Bytes in and out: opening any input, and writing files safely."""
