"""Decides whether a set of trees is independent genes or a posterior sample."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tropcli.arrays import Bools, Floats, Ints
from tropcli.prepare._measure import Flag
from tropcli.prepare.clocks import fixed_tip_ages, median_tip_ages, only_some_ages_vary
from tropcli.prepare.measure import Measure, TreeMeasure, measure_of
from tropcli.records.dataset import Dataset
from tropcli.records.options import Options
from tropcli.records.signs import Sign
from tropcli.trees.design import Design
from tropcli.trees.treeset import TreeSet


class Kind(NamedTuple):
    """The kind of a set of trees, and the properties that affect its preparation."""

    name: str
    """``genes`` or ``posterior``."""
    tip_ages: Floats | None
    """Each taxon's age if the tips are dated, or its median age where that was sampled."""
    rooted: bool
    """True if the files show that the roots are meaningful, even if the lengths do not."""


def decide_kind(
    dataset: Dataset, measure: Measure, flags: Ints, sizes: Ints, options: Options
) -> Kind:
    """Decide ``--kind`` for the records in use, whose `flags` and `sizes` come from `measure`."""
    signs, name = dataset.signs[dataset.rows], options.kind
    if name == "auto" and mostly_sampled(signs):
        name = "posterior"
    ages, rooted = None, False
    if isinstance(measure, TreeMeasure):
        trees, rows = measure.trees, dataset.rows
        rooted = _has_real_roots(trees, rows, signs, name)
        if options.lengths != "unit" and sizes.min() > 1 and not (flags & Flag.REPEATED).any():
            ages = _tip_ages(measure, rows, signs, name)
    if name == "auto":
        # The samples of one analysis all have the same taxa.
        dated = ages is not None and (sizes == len(measure.taxa)).all()
        name = "posterior" if dated else "genes"
    return Kind(name, ages, rooted)


def kind_as_read(dataset: Dataset, options: Options) -> str:
    """Decide ``--kind`` for records that will be copied as they are, and so are not screened."""
    options = replace(options, lengths="zero")
    measure = measure_of(dataset.records, tuple(sorted(dataset.records.names)), options)
    return decide_kind(dataset, measure, *measure.survey(dataset.rows), options).name


def mostly_sampled(signs: Ints) -> bool:
    """Say whether an MCMC program wrote most of the trees."""
    return bool((signs & Sign.SAMPLED > 0).mean() > 0.5)


def design_of(dataset: Dataset, options: Options, absent: Floats) -> Design:
    """Describe the records in use, once their kind is decided. Each lacks this share of taxa."""
    rows, records, genes = dataset.rows, dataset.records, options.kind == "genes"
    signs = dataset.signs[rows]
    open_question = genes and options.kind_is_guessed and not (signs & Sign.SAMPLED).any()
    # Each file in a folder of posterior samples is a run.
    sources = dataset.files if dataset.sources is None and not genes else dataset.sources
    return Design(
        kind=options.kind,
        weights=records.weights[rows] if isinstance(records, TreeSet) else np.ones(len(rows)),
        sources=None if sources is None else sources[rows],
        absent=absent,
        alone=signs & Sign.ALONE > 0,
        settled=None if open_question else genes and not options.kind_is_guessed,
    )


def _has_real_roots(trees: TreeSet, rows: Ints, signs: Ints, kind: str) -> bool:
    """Say whether every tree has a root that its program inferred.

    That is true of time trees. It is also true of posterior samples with a bifurcating root, which
    MCMC programs write only under a clock model. That rule is used only for trees without branch
    lengths, since lengths are better evidence of a clock.
    """
    real = _time_trees(signs, kind)
    if kind == "posterior" and not real.all():
        real |= trees.lacks_lengths[rows]
    return bool(real.all() and (trees.has_bifurcating_root | trees.rooted)[rows].all())


def _time_trees(signs: Ints, kind: str) -> Bools:
    """Mark the trees that a dating program wrote, except MCMC samples given as ``--kind genes``."""
    overruled = (signs & Sign.SAMPLED > 0) & (kind == "genes")
    return (signs & Sign.TIME_TREE > 0) & ~overruled


def _tip_ages(measure: TreeMeasure, rows: Ints, signs: Ints, kind: str) -> Floats | None:
    """Return the tips' ages if they are dated, whether the ages were fixed or sampled."""
    written_as_times = bool((signs & Sign.TIME_TREE).all())
    if (ages := fixed_tip_ages(measure, rows, written_as_times)) is not None:
        return ages
    if kind == "genes":
        return None
    posterior = kind == "posterior"
    if (posterior and written_as_times) or only_some_ages_vary(measure, rows, posterior):
        return median_tip_ages(measure, rows)
    return None
