name: trop_vectorize
description: Turn gene trees into ultrametric vectors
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
  - reference:
      type: file
      description: The set that fixes the taxa, the scale and the imputation guide
output:
  - meta:
      type: map
      description: Sample information, such as `[ id:'genes' ]`
  - vectors:
      type: file
      description: The vector table
