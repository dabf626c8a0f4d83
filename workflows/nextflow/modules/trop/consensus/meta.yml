name: trop_consensus
description: Estimate the species tree, with concordance on each branch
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
  - beside:
      type: file
      description: Any files that the arguments name, as beside/NAME
output:
  - meta:
      type: map
      description: Sample information, such as `[ id:'genes' ]`
  - tree:
      type: file
      description: The summary tree
  - clades:
      type: file
      description: Each branch's concordance and ages
