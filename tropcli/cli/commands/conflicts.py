"""``trop conflicts``."""

from typing import TYPE_CHECKING

import click

import tropcli
from tropcli.cli.command import command
from tropcli.cli.options import (
    general_options,
    inferred_options,
    inputs_argument,
    min_support_option,
    plot_option,
    reading_options,
    taxon_options,
)
from tropcli.cli.parameters import input_option, option, output_option

if TYPE_CHECKING:
    from tropcli.cli.run import Run


@command(
    "conflicts",
    "trop conflicts genes.nwk --genes genes.csv --plot conflicts.pdf",
    "trop conflicts genes.nwk --tree species.nwk --alpha 0.01",
)
@input_option("--tree", "Test against this species tree, instead of the consensus.")
@option(
    "--alpha",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    metavar="P",
    default=0.05,
    help="The family-wise error rate: the probability of reporting any false conflict.",
)
@min_support_option
@option(
    "--outgroup",
    metavar="A,B",
    multiple=True,
    help="Root the plotted tree on these taxa. The test itself needs no root.",
)
@output_option(
    "--genes", "Write the genes that show each conflict, as the columns id and conflict."
)
@plot_option("the species tree, with a link for each conflict")
@inputs_argument()
@inferred_options
@taxon_options
@reading_options
@general_options
def conflicts(
    run: "Run", tree: str | None, alpha: float, min_support: float | None, genes: str | None
) -> None:
    """Find discordance that lineage sorting does not explain.

    Under incomplete lineage sorting, the two resolutions of a quartet that disagree with the
    species tree are equally frequent. This command tests that symmetry throughout the tree, as the
    ABBA-BABA test does. The result has a row for each pair of clades that significantly too many
    genes place together.

    The cause may be introgression, contamination or systematic error. Run this before 'trop prune',
    which removes the signal.
    """
    from tropcli.api.arguments import as_trees, matched
    from tropcli.reporting.findings import of_collapsing, of_conflicts

    inputs = run.read.inputs(keep_originals=min_support is not None)
    study = as_trees(run.study(inputs, lengths_optional=True))
    study, given = matched(study, run.read.topology(tree, study.taxa))
    result = tropcli.find_conflicts(study, tree=given, alpha=alpha, min_support=min_support)
    run.plot(result)
    run.write.columns(genes, result.gene_table())
    run.write.columns(run.output, result.table())
    run.say(*of_collapsing(result), *of_conflicts(result))
    run.record(**study.screened.summary(), **result.summary())
