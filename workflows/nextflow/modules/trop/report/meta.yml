name: trop_report
description: Show a whole set of trees on one HTML page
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
  - page:
      type: file
      description: The page
