name: trop_prune
description: Remove long and misplaced tips from gene trees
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
      description: Gene trees
  - reference:
      type: file
      description: The trees that say what is usual for each tip
output:
  - meta:
      type: map
      description: Sample information, such as `[ id:'genes' ]`
  - trees:
      type: file
      description: The trees without those tips
  - removed:
      type: file
      description: Each removed tip, with its score and reason
