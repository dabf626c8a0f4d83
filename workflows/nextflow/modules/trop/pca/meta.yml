name: trop_pca
description: Map gene trees by their best-fit tropical polytope
keywords: [phylogenomics, gene trees, tropical geometry]
tools:
  - trop:
      description: Statistics on sets of phylogenetic trees, by tropical geometry
      licence: [MIT]
input:
  - meta:
      type: map
      description: Sample information, such as `[ id:'genes' ]`
  - trees:
      type: file
      description: Gene trees or a vector table
output:
  - meta:
      type: map
      description: Sample information, such as `[ id:'genes' ]`
  - scores:
      type: file
      description: Each tree's coordinates and residual
  - plot:
      type: file
      description: The map
