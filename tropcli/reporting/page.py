"""Fills in the HTML template of a report."""

import base64
import hashlib
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from tropcli import __version__
from tropcli.errors import Notices, count
from tropcli.plots.center import annotated_consensus
from tropcli.plots.cluster import cluster_figure
from tropcli.plots.compare import compare_figure
from tropcli.plots.conflicts import conflicts_figure
from tropcli.plots.outliers import outliers_figure
from tropcli.plots.pca import pca_figure, spots_of
from tropcli.plots.prune import prune_figure
from tropcli.plots.svg import figure_svg
from tropcli.plots.tree import MOST_UNSCROLLED_TIPS, tree_svg
from tropcli.reporting import findings, tables
from tropcli.reporting.analysis import Analysis
from tropcli.reporting.methods_text import methods_paragraphs
from tropcli.reporting.references import cited_in
from tropcli.reporting.suspects import suspects

# At most this many points of the map show their name under the pointer, since more would slow the
# page. The genes of conflicts come first, and then those with the largest residuals.
_MOST_NAMED = 10_000


def page(found: Analysis, arguments: Callable[..., str], notices: Notices) -> str:
    """Return the report as one HTML page.

    Args:
        found: The results to show.
        arguments: Takes the name of a command, and returns the inputs and options with which that
            command reproduces its part. An optional second argument replaces the inputs.
        notices: The warnings and notes that the analysis gave.
    """
    template, style, script = (
        files(__package__).joinpath(f"page.{kind}").read_text("utf-8")
        for kind in ("html", "css", "js")
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    methods = methods_paragraphs(found)
    figures, points = _figures(found)
    made = found.study.preparation, found.mapped.preparation
    on_consensus = [bool(each and each.tally().get("rooted_on_consensus")) for each in made]
    return environment.from_string(template).render(
        version=__version__,
        style=style,
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        found=found,
        arguments=arguments,
        common_root=" --root consensus" * (on_consensus[1] > on_consensus[0]),
        warnings=notices.warnings,
        notes=notices.notes,
        skipped=found.study.vectors.summary()["skipped"],
        count=count,
        findings=findings,
        tables=tables,
        suspects=suspects(found),
        figures=figures,
        points=points,
        tall_tree=len(found.study.taxa) > MOST_UNSCROLLED_TIPS,
        methods=methods,
        references=cited_in(" ".join(methods)),
    )


def _figures(found: Analysis) -> tuple[dict[str, str], list[tuple[Any, ...]]]:
    """Return each figure that has something to show as SVG, and the named points of the map."""
    figures = {}
    if found.conflicts and found.conflicts.clades:
        figures["conflicts"] = conflicts_figure(found.conflicts)
    if found.pruning and found.pruning.removed:
        figures["prune"] = prune_figure(found.pruning, "Suspect tips")
    if found.outliers:
        figures["outliers"] = outliers_figure(found.outliers, None)
    if found.components:
        figures["pca"] = pca_figure(found.components, _halves(found))
    if found.clustering and found.clustering.k > 1:
        figures["cluster"] = cluster_figure(found.clustering)
    if found.comparison:
        figures["compare"] = compare_figure(found.comparison)
    drawn = {name: figure_svg(figure, name) for name, figure in figures.items()}
    drawn["consensus"] = tree_svg(annotated_consensus(found.consensus))
    return drawn, _points(found, figures["pca"]) if found.components else []


def _points(found: Analysis, figure: Figure) -> list[tuple[Any, ...]]:
    """List the id of each point, its x and y as percentages of the figure, and its conflicts."""
    assert found.components is not None
    conflicts_of: dict[str, list[int]] = {}
    for name, number in zip(*found.conflicts.gene_table().values()) if found.conflicts else ():
        conflicts_of.setdefault(name, []).append(number)
    ids, spots = found.mapped.vectors.ids, (100 * spots_of(figure, found.components)).round(2)
    in_no_conflict = np.array([name not in conflicts_of for name in ids])
    order = np.lexsort([-found.components.residuals, in_no_conflict])
    shown = order[~np.isnan(spots[order, 0])][:_MOST_NAMED]
    return [(ids[i], *spots[i].tolist(), conflicts_of.get(ids[i], [])) for i in shown]


def _halves(found: Analysis) -> list[str] | None:
    """Say which half of a single run each tree is in, if the halves were compared."""
    if not (found.one_run and found.comparison):
        return None
    return list(found.comparison.trace_table()["source"])
