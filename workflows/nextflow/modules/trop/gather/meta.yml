name: trop_gather
description: Join the shards' tables under one header
keywords: [phylogenomics, gene trees, tropical geometry]
tools:
  - trop:
      description: Statistics on sets of phylogenetic trees, by tropical geometry
      licence: [MIT]
input:
  - meta:
      type: map
      description: Sample information, such as `[ id:'genes' ]`
  - tables:
      type: file
      description: The tables, in the order of the shards
output:
  - meta:
      type: map
      description: Sample information, such as `[ id:'genes' ]`
  - table:
      type: file
      description: The joined table
