name: trop_predict
description: Classify gene trees with a trained model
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
  - model:
      type: file
      description: From trop classify train
output:
  - meta:
      type: map
      description: Sample information, such as `[ id:'genes' ]`
  - predictions:
      type: file
      description: Each tree's class probabilities
