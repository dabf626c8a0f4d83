"""The statistical methods. Each has a folder, named after its command, and imports no other."""
