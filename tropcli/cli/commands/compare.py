"""``trop compare``."""

from typing import TYPE_CHECKING

import click

import tropcli
from tropcli.cli.command import command
from tropcli.cli.options import inputs_argument, plot_option, pooled_options
from tropcli.cli.parameters import output_option

if TYPE_CHECKING:
    from tropcli.cli.run import Run


@command(
    "compare",
    "trop compare run1.t run2.t --burnin 0.25 --plot convergence.png",
    "trop compare autosomes.nwk x_linked.nwk --splits splits.csv",
)
@output_option(
    "--splits",
    "Write the frequency of each split (bipartition) in each set, starting with those that "
    "differ most.",
)
@output_option(
    "--trace",
    "Write each tree's tropical distance from the centre of all the sets, in input order.",
)
@plot_option("the traces, a map of the sets, and their split frequencies")
@inputs_argument(metavar="SET SET...")
@pooled_options
def compare(run: "Run", inputs: tuple[str, ...], splits: str | None, trace: str | None) -> None:
    """Test whether MCMC runs, or groups of genes, differ.

    Each input is one set of trees. The result has a row for each pair of sets. It gives how well a
    tropical classifier separates them (AUC, where 0.5 is chance), the p-value of a permutation test
    that allows for autocorrelation, the average standard deviation of split frequencies (ASDSF),
    and a verdict.

    The verdict is 'differ', 'agree' or 'undecided'. A non-significant test is not enough for
    'agree', which also needs similar split frequencies and enough independent trees.
    """
    from tropcli.reporting.findings import of_comparison

    read = run.read.inputs()
    if len(inputs) < 2 and read.dataset.files is None:
        raise click.UsageError(
            "give two or more inputs, each of which is one set of trees, or one folder of runs"
        )
    study = run.prepared(run.study(read.by_file(), lengths_optional=True), weighs=True)
    result = tropcli.compare(study, seed=run.seed)
    run.plot(result)
    if splits:
        run.write.columns(splits, result.split_table())
    run.write.columns(trace, result.trace_table())
    run.write.columns(run.output, result.table())
    if not result.independent and not study.design.posterior:
        run.say("The sets were tested as MCMC runs. For independent trees, give --kind genes.")
    run.say(*of_comparison(result))
    run.record(**result.summary())
