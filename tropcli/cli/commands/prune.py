"""``trop prune``."""

from dataclasses import replace
from typing import TYPE_CHECKING

import click

import tropcli
from tropcli.choices import PRUNE_MAX_SHARE, PRUNE_REASONS, PRUNE_THRESHOLD
from tropcli.cli.command import command
from tropcli.cli.options import (
    comma_names,
    general_options,
    inferred_options,
    inputs_argument,
    plain_option,
    plot_option,
    reading_options,
    taxon_options,
)
from tropcli.cli.parameters import folder_option, input_option, option, output_option

if TYPE_CHECKING:
    from tropcli.cli.run import Run


@command(
    "prune",
    "trop prune genes.nwk -o clean.nwk --removed removed.csv --plot removed.png",
    "trop prune trees/ --protect Chicken --alignments fasta/ --alignments-output clean_fasta/",
)
@option(
    "--threshold",
    type=click.FloatRange(0, min_open=True),
    metavar="X",
    default=PRUNE_THRESHOLD,
    help="Remove the tips that score above X. A higher value removes fewer.",
)
@option(
    "--max-share",
    type=click.FloatRange(0, 1),
    metavar="F",
    default=PRUNE_MAX_SHARE,
    help="The largest proportion of its tips that one tree may lose.",
)
@input_option(
    "--reference",
    "Take the baseline from these trees instead of the input, so that separate shards are "
    "judged alike.",
)
@option("--protect", metavar="A,B", multiple=True, help="Never remove these taxa.")
@option(
    "--only",
    type=click.Choice(PRUNE_REASONS),
    help="Remove only long-branch tips, or only misplaced tips.",
)
@input_option(
    "--alignments",
    "A folder or archive with each gene's FASTA, PHYLIP or NEXUS alignment. If a few alignments "
    "or sequences are missing, add --skip-bad, which still prunes those genes' trees.",
    metavar="DIR",
)
@folder_option("--alignments-output", "Write the alignments here, without the removed sequences.")
@folder_option("--trees-output", "Also write one tree file per gene here, under its original name.")
@plain_option
@output_option(
    "--removed",
    "Write a table of the removed tips, with the gene, taxon, score, reason, neighbouring "
    "taxa and original name of each.",
)
@output_option("--taxon-report", "Write how often each taxon is removed.")
@plot_option("a matrix of genes and taxa that marks the removed tips")
@inputs_argument()
@inferred_options
@taxon_options
@reading_options
@general_options
def prune(
    run: "Run",
    threshold: float,
    max_share: float,
    reference: str | None,
    protect: tuple[str, ...],
    only: str | None,
    alignments: str | None,
    alignments_output: str | None,
    trees_output: str | None,
    plain: bool,
    keep_marks: bool,
    removed: str | None,
    taxon_report: str | None,
) -> None:
    """Remove long-branch and misplaced tips from gene trees.

    Each tip and clade is scored for how much its branch length and position differ from those
    in the other genes, or in the --reference. The result is every input tree as it was written,
    without the tips that score above the threshold.

    A removed tip is not always an error, because introgression looks the same. Run 'trop conflicts'
    first.
    """
    import numpy as np

    from tropcli.api.arguments import as_trees
    from tropcli.cli.gene_files import write_gene_files
    from tropcli.reporting.findings import of_pruning

    if (alignments is None) != (alignments_output is None):
        raise click.UsageError("--alignments and --alignments-output go together. Give both")
    inputs = run.read.inputs(keep_originals=True)
    baseline = as_trees(run.read.other(reference, lengths_optional=True)) if reference else None
    study = run.study(inputs, baseline.screened.recipe if baseline else None, lengths_optional=True)
    inputs = run.inputs
    result = tropcli.prune(
        study,
        reference=baseline,
        threshold=threshold,
        max_share=max_share,
        protect=comma_names(protect),
        only=only,
    )
    tips = result.tips()
    if plain and keep_marks and study.design.posterior and inputs.originals is not None:
        inputs = replace(inputs, originals=inputs.originals.marked_as_posterior())
    if alignments or trees_output:
        write_gene_files(
            run,
            inputs,
            tips,
            alignments=alignments,
            alignments_output=alignments_output,
            trees_output=trees_output,
        )
    run.plot(result)
    run.write.columns(removed, result.table())
    run.write.columns(taxon_report, result.taxon_report())
    without = {int(inputs.dataset.rows[row]): list(named) for row, named in tips.items()}
    run.write.subset(
        run.output,
        inputs,
        np.arange(len(result.ids)),
        plain=plain,
        keep_marks=keep_marks,
        without=without,
    )
    run.say(*of_pruning(result, "Removed"))
    run.record(**result.summary())
