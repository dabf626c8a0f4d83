"""The tropical median, or Fermat-Weber point. `flow.py` explains the exact solver."""
