"""From a dataset to vectors, one file a step, in the order of docs/preparing.md."""
