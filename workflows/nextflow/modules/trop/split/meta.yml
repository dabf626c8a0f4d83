name: trop_split
description: Cut gene trees into shards that keep their ids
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
  - parts:
      type: integer
      description: How many shards
output:
  - meta:
      type: map
      description: Sample information, such as `[ id:'genes' ]`
  - shards:
      type: file
      description: The shards, numbered from 1
