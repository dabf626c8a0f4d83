"""The statistics: one folder a method, named as its command."""
