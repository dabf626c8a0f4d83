"""``trop consensus``."""

from typing import TYPE_CHECKING

import click

import tropcli
from tropcli.choices import BRANCH_LENGTHS, PLOT_STYLES, SUPPORTS
from tropcli.cli.command import command
from tropcli.cli.options import (
    clades_option,
    inputs_argument,
    min_support_option,
    plot_option,
    pooled_options,
)
from tropcli.cli.parameters import OUTPUT, choice, input_option, option, output_option

if TYPE_CHECKING:
    from tropcli.cli.run import Run


@command(
    "consensus",
    "trop consensus genes.nwk --outgroup Chicken --plot species.pdf",
    "trop consensus genes.nwk --tree astral.nwk --clades concordance.csv",
    "trop consensus run1.t run2.t --burnin 0.25 --nexus summary.nex",
)
@input_option("--tree", "Annotate this tree's topology instead of estimating one.")
@option(
    "--collapse",
    type=click.FloatRange(0, 100),
    metavar="P",
    default=0,
    help="Collapse the branches of the result whose concordance is below P percent.",
)
@option(
    "--bootstrap",
    type=click.IntRange(0),
    metavar="N",
    default=0,
    help="The number of bootstrap resamples of the trees. Branches are then labelled "
    "concordance/bootstrap.",
)
@choice(
    "--support",
    SUPPORTS,
    "Label branches with the gene concordance factor, ASTRAL's local posterior probability, "
    "or the frequency of the quartets that agree with the branch (q1).",
)
@choice(
    "--branch-lengths",
    BRANCH_LENGTHS,
    "The units of the branch lengths. auto means substitutions for a posterior of non-clock "
    "trees, and otherwise ages.",
)
@min_support_option
@clades_option
@output_option("--nexus", "Also write the tree as NEXUS, with annotations that FigTree shows.")
@plot_option("the tree, with the concordance at each branch")
@choice(
    "--plot-style",
    PLOT_STYLES,
    "How to draw the tree. auto means a cladogram if the branch lengths would hide the topology.",
    section=OUTPUT,
)
@inputs_argument()
@pooled_options
def consensus(
    run: "Run",
    tree: str | None,
    collapse: float,
    bootstrap: int,
    support: str,
    branch_lengths: str,
    min_support: float | None,
    nexus: str | None,
    clades: str | None,
    plot_style: str,
) -> None:
    """Estimate the species tree, or summarise a posterior sample.

    For gene trees, the topology is estimated from their weighted quartets, in the manner of
    weighted ASTRAL. By default each branch is labelled with its gene concordance factor: the
    percentage of the genes that have the branch, among those with the taxa to show it.

    For a posterior sample, the topology has the greatest product of clade probabilities, as in
    HIPSTR, and the labels are posterior probabilities in percent. If the sample is in plain
    Newick, give --kind posterior, or it is taken for genes. Neither method is tropical.
    """
    from tropcli.api.arguments import matched
    from tropcli.prepare.account import resolved_options
    from tropcli.reporting.findings import of_collapsing, of_consensus

    inputs = run.read.inputs(keep_originals=min_support is not None)
    study = run.study(inputs, lengths_optional=True)
    run.resolve(**resolved_options(study.screened))
    study, given = matched(study, run.read.topology(tree, study.taxa))
    study = study.as_written()
    result = tropcli.consensus(
        study,
        tree=given,
        collapse=collapse,
        bootstrap=bootstrap,
        seed=run.seed,
        branch_lengths=branch_lengths,
        support=support,
        min_support=min_support,
    )
    run.plot(result, style=plot_style)
    if clades:
        run.write.columns(clades, result.table())
    run.write.lines(run.output, [result.newick()])
    if nexus:
        run.write.lines(nexus, [result.nexus()])
    run.resolve(branch_lengths=result.branch_lengths)
    if result.dated:  # nothing else in the result comes from the vectors
        run.prepared(study, weighs=True)
    run.say(*of_collapsing(result), *of_consensus(result))
    run.record(**study.vectors.summary(), **result.summary())
