"""``trop cluster``."""

from typing import TYPE_CHECKING

import click

import tropcli
from tropcli.choices import CLUSTER_METHODS
from tropcli.cli.command import command
from tropcli.cli.options import plot_option, tree_inputs
from tropcli.cli.parameters import choice, option, output_option
from tropcli.errors import count, series

if TYPE_CHECKING:
    from tropcli.cli.run import Run


@command(
    "cluster",
    "trop cluster genes.nwk --centers centres.nwk --plot clusters.png",
    "trop cluster genes.nwk -k 3 --method average",
)
@option(
    "-k",
    type=click.IntRange(1),
    metavar="N",
    help="The number of clusters.  [default: chosen from the data, up to 8]",
)
@choice(
    "--method",
    CLUSTER_METHODS,
    "Tropical k-means, or hierarchical clustering with this linkage. The hull- linkages are "
    "TML's, and use distances to each cluster's tropical convex hull.",
)
@output_option("--centers", "Write each cluster's centre, starting with cluster 1.")
@output_option(
    "--differences",
    "Write the clades whose frequency distinguishes each cluster from the other trees.",
)
@plot_option("the clusters in two dimensions and in input order")
@tree_inputs
def cluster(
    run: "Run", k: int | None, method: str, centers: str | None, differences: str | None
) -> None:
    """Group similar trees into clusters.

    The result gives each tree's cluster and its tropical distance from that cluster's centre
    (Fermat-Weber point). Cluster 1 is the largest. Each pair of clusters is tested for a gap
    between them, and pairs without one are merged. With -k they are kept, and a warning names them.
    """
    from tropcli.reporting import findings

    result = tropcli.cluster(run.grouped(), k, method=method, seed=run.seed)
    summary = result.summary()
    sizes, within, between = summary["sizes"], summary["within"], summary["between"]
    if differences:
        run.write.columns(differences, result.differences())
    run.plot(result)
    run.write.points(centers, result.centers)
    run.write.columns(run.output, result.table())
    run.say(f"Found {count(result.k, 'cluster')} of {series(sizes)}.")
    if result.k > 1:
        run.say(
            f"Silhouette {result.silhouette:.3f}; mean distance {within:.4g} within clusters, "
            f"{between:.4g} between."
        )
    for line in findings.of_cluster_differences(result):
        run.say(line)
    run.resolve(k=result.k)
    run.record(**summary)
