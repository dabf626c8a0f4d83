"""``trop consensus``: a summary tree from the genes' topologies, and their support for any tree."""
