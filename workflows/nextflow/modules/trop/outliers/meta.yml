name: trop_outliers
description: Score gene trees against a reference, and name the taxon to blame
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
  - scores:
      type: file
      description: Each tree's score, flag and taxon
