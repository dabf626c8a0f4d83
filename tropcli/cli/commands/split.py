"""``trop split``."""

from dataclasses import replace
from typing import TYPE_CHECKING

import click

from tropcli.cli.command import command
from tropcli.cli.options import general_options, inputs_argument, reading_options
from tropcli.cli.parameters import OUTPUT, option
from tropcli.errors import TropError, count, note

if TYPE_CHECKING:
    from tropcli.cli.run import Run


@command(
    "split",
    "trop split genes.nwk --parts 8 --prefix part",
    "trop split genes.nwk --parts 1 --sample 5000 --prefix reference",
)
@option(
    "--parts",
    type=click.IntRange(1, 100_000),
    metavar="N",
    required=True,
    help="The number of shards.",
)
@option(
    "--prefix",
    metavar="PATH",
    required=True,
    help="Write PATH1.shard to PATHN.shard.",
    section=OUTPUT,
)
@option(
    "--sample",
    type=click.IntRange(1),
    metavar="N",
    help="Use only N evenly spaced trees, plus any that are needed to cover rare taxa. This "
    "makes a small --reference for the shards.",
)
@inputs_argument()
@reading_options
@general_options
def split(run: "Run", parts: int, prefix: str, sample: int | None) -> None:
    """Divide an input into shards for parallel jobs.

    Each shard contains consecutive trees in NEXUS, as they were written, or consecutive rows of a
    table, and keeps their ids. If every shard is analysed with the same --reference, the results
    can be concatenated to give those of a single run. The main result lists the shard files.
    """
    import numpy as np

    from tropcli.methods.split.reference_sample import reference_sample
    from tropcli.prepare.account import kind_sentence
    from tropcli.prepare.kind import kind_as_read

    paths = [f"{prefix}{number}.shard" for number in range(1, parts + 1)]
    run.write.check(run.ctx, paths)
    inputs = run.read.inputs(keep_originals=True)
    dataset = inputs.dataset
    used = np.arange(len(dataset.rows))
    if sample:
        used = reference_sample(dataset.records, dataset.rows, sample)
    if (n := len(used)) < len(dataset.rows):
        note(f"Took a sample of {n:,} of the {len(dataset.rows):,} trees.")
    if n < parts:
        raise TropError(f"{count(n, 'tree')} cannot fill {parts:,} shards. Lower --parts")
    kind = kind_as_read(dataset, run.read.options)
    if kind == "posterior" and inputs.originals is not None:
        inputs = replace(inputs, originals=inputs.originals.marked_as_posterior())
    for path, chosen in zip(paths, np.array_split(used, parts)):
        run.write.subset(path, inputs, chosen, named=True)
    run.write.lines(run.output, paths)
    dataset.warn_of_skipped()
    run.record(n_trees=n, n_taxa=len(dataset.records.names), skipped=dataset.skipped_entries())
    run.record(kind=kind)
    run.resolve(kind=kind)
    run.say(f"Divided {count(n, 'tree')} into {count(parts, 'shard')}. {kind_sentence(kind)}")
