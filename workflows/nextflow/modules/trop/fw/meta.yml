name: trop_fw
description: Find the exact Fermat-Weber centre of gene trees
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
  - tree:
      type: file
      description: The centre, in Newick
  - summary:
      type: file
      description: The options, inputs and key figures
