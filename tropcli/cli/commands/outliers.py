"""``trop outliers``."""

from typing import TYPE_CHECKING

import click

import tropcli
from tropcli.cli.command import command
from tropcli.cli.options import plain_option, plot_option, tree_inputs
from tropcli.cli.parameters import input_option, option, output_option

if TYPE_CHECKING:
    from tropcli.cli.run import Run


def _bandwidth(ctx: click.Context, param: click.Parameter, text: str) -> str | float:
    return text if text in ("auto", "nn") else click.FloatRange(0, min_open=True)(text, param, ctx)


@command(
    "outliers",
    "trop outliers genes.nwk --keep clean.nwk --taxon-report taxa.csv --plot scores.png",
    "trop outliers new.nwk --reference trusted.nwk",
)
@option(
    "--bandwidth",
    metavar="auto|nn|X",
    default="auto",
    callback=_bandwidth,
    help="The score to use. auto is trop's own nearest-neighbour score. nn is TML's kernel "
    "density estimate, with a bandwidth for each tree. A number gives that estimate one "
    "fixed bandwidth.",
)
@option(
    "--fence",
    type=click.FloatRange(0),
    metavar="K",
    default=3,
    help="The multiplier that sets how far the outlier threshold lies above the baseline score. A "
    "lower value flags more trees.",
)
@input_option(
    "--labels",
    "Known outliers, to measure the area under the ROC curve (AUC). The file lists their "
    "ids, or has lines of the form id,true and id,false.",
)
@output_option(
    "--keep", "Write the trees that are not outliers, as they were written in the input."
)
@output_option("--drop", "Write the outliers, as they were written in the input.")
@plain_option
@output_option(
    "--taxon-report", "Write how often each taxon fits badly or makes a gene an outlier."
)
@plot_option("the scores, the threshold and the worst genes")
@tree_inputs
def outliers(
    run: "Run",
    bandwidth: str | float,
    fence: float,
    labels: str | None,
    keep: str | None,
    drop: str | None,
    plain: bool,
    keep_marks: bool,
    taxon_report: str | None,
) -> None:
    """Find unusual genes, and the taxon responsible in each.

    The result gives each tree's score, whether it is an outlier, and a taxon. By default, a gene
    scores high if it is far from its nearest neighbours among the other trees or the --reference,
    or if one taxon is far out of place. The threshold is a rule of thumb, not a significance test.

    A flagged gene names the taxon that raised its score, or none if it is unusual as a whole. Other
    genes name the taxon that fits worst, which is not evidence of an error. The taxon is identified
    more reliably from trees than from a table. To remove bad tips instead of whole genes, use 'trop
    prune'.
    """
    import numpy as np

    from tropcli.formats.tables.sidefiles import read_outlier_labels
    from tropcli.stats.roc import auc

    study = run.prepared(run.study(run.read.inputs(keep_originals=bool(keep or drop))))
    data, inputs = study.vectors, run.inputs
    known = None
    if labels:
        known = read_outlier_labels(labels, run.read.opener, data.ids, inputs.dataset.ids)
    reference = run.read.reference
    result = tropcli.find_outliers(
        study, reference=reference, bandwidth=bandwidth, fence=fence, seed=run.seed
    )
    if taxon_report:
        run.write.columns(taxon_report, result.taxon_report())
    run.write.subset(
        keep, inputs, np.flatnonzero(~result.flagged), plain=plain, keep_marks=keep_marks
    )
    run.write.subset(
        drop, inputs, np.flatnonzero(result.flagged), plain=plain, keep_marks=keep_marks
    )
    run.plot(result, known)
    run.write.columns(run.output, result.table())
    n_outliers = int(result.flagged.sum())
    run.say(
        f"Flagged {n_outliers:,} of {len(data):,} as outliers. "
        f"The threshold for the score is {result.threshold:.4g}."
    )
    run.resolve(bandwidth="local" if bandwidth == "auto" else bandwidth)
    run.record(**result.summary())
    if known is not None:
        area = auc(result.scores, np.array(known))
        run.record(auc=area)
        run.say(f"AUC against the labels: {area:.4f}.")
