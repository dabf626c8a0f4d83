"""The species tree of a set of genes: its topology, the support of its branches, and its root."""
