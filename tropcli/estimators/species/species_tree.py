"""The tree that a set of trees estimates. Every method that needs it takes it from here."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tropcli.arrays import Ints
from tropcli.errors import warn
from tropcli.estimators.species.credibility import most_credible_tree
from tropcli.estimators.species.joining import Start, starting_tree
from tropcli.estimators.species.rooting import with_root
from tropcli.estimators.species.search import search
from tropcli.prepare.inferred import InferredTrees
from tropcli.stats.subsamples import systematic_sample
from tropcli.trees.topology import Layout, Unrooted, unrooted
from tropcli.trees.tree import Tree
from tropcli.trees.treeset import TreeSet


class SpeciesTree:
    """Estimates the species tree of genes, or the summary topology of a posterior sample.

    Each stage is computed once, when it is first used.
    """

    def __init__(self, genes: InferredTrees, topology: Unrooted | None = None) -> None:
        """Give the `topology` if it was already estimated, in order to root these genes."""
        self.genes, self._topology = genes, topology

    @cached_property
    def gene_trees(self) -> TreeSet:
        """The genes as unrooted trees with one tip a taxon."""
        return self.genes.trees()

    @cached_property
    def evidence(self) -> TreeSet:
        """The unrooted trees that give the branches of the species tree their support.

        The single-copy trees of a family are not independent, so they share the weight of one
        gene, in proportion to the internal branches that their taxa allow.
        """
        trees, loci = self.single_copy
        if self._split is None:
            return trees
        branches = trees.present.sum(axis=1) - 3
        return replace(trees, weights=trees.weights * branches / np.bincount(loci, branches)[loci])

    @cached_property
    def single_copy(self) -> tuple[TreeSet, Ints]:
        """The unrooted trees that estimate the topology, and the gene that each came from."""
        if (split := self._split) is None:
            return self.per_gene, np.arange(len(self.genes))
        return self._informative(split[0]), split[1]

    @property
    def splits_families(self) -> bool:
        """Whether the topology is estimated from gene families split into single-copy trees."""
        return self._split is not None

    @cached_property
    def _split(self) -> tuple[TreeSet, Ints] | None:
        """Split the gene families, or fall back on pooling if none has four orthologous taxa."""
        split = None if self.is_sample else self.genes.split_families()
        if split is not None and not len(split[0]):
            warn(
                "no gene family has four taxa that are orthologs, so the tree comes from pooled "
                "copies and may reflect duplications. For individuals, use --copies mean"
            )
            return None
        return split

    @cached_property
    def per_gene(self) -> TreeSet:
        """One unrooted tree for each gene, with any copies pooled."""
        return self._informative(self.gene_trees)

    def _informative(self, trees: TreeSet) -> TreeSet:
        """Contract the branches of length 0, which carry no information about the topology."""
        if not self.genes.has_lengths:  # the two branches at a bifurcating root are one
            return replace(
                trees, lengths=np.where(trees.at_bifurcating_root, 0.5, trees.parents >= 0)
            )
        empty = np.concatenate([part.unrooted_lengths() == 0 for part in trees.parts()])
        return trees.contracted(empty & (trees.tips < 0))

    @cached_property
    def is_sample(self) -> bool:
        """Whether the trees are a posterior sample in which every tree has every taxon."""
        return self.genes.design.posterior and self.gene_trees.complete

    @cached_property
    def is_rooted_sample(self) -> bool:
        """Whether the trees are a posterior sample whose roots were sampled too."""
        return self.is_sample and self.genes.own_roots and bool(self.genes.has_root.all())

    @cached_property
    def topology(self) -> Unrooted:
        """The unrooted tree."""
        if self._topology is not None:
            return self._topology
        if self.is_sample:
            return unrooted(Layout(self._most_credible).parents)
        trees = self.single_copy[0]
        return search(trees, starting_tree(trees) if self._split else self._start)

    @cached_property
    def rooted(self) -> tuple[Tree, str]:
        """The topology with its root, and what placed that root."""
        if self.is_rooted_sample:
            return self._most_credible, "inputs"
        return with_root(self.topology, self.genes)

    def approximate(self, most: int) -> Unrooted:
        """Return the search's starting tree, from a systematic sample of at most `most` genes.

        This is enough for a method that only needs to know which taxa are near each other.
        Gene families are pooled, not split, as they are in the methods that use it.
        """
        if len(self.genes) <= most:
            return self._start.neighbours
        sample = self.genes.take(systematic_sample(len(self.genes), most))
        return SpeciesTree(sample).approximate(most)

    @cached_property
    def _start(self) -> Start:
        return starting_tree(self.per_gene)

    @cached_property
    def _most_credible(self) -> Tree:
        return most_credible_tree(self.gene_trees, self.is_rooted_sample)
