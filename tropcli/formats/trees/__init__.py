"""Tree files: Newick, NEXUS and XML."""
