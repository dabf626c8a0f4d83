"""The outputs of ``trop prune`` that have one file per gene: its alignment and its tree."""

import os
import re
from collections.abc import Mapping

import numpy as np

from tropcli.cli.run import Run
from tropcli.errors import count, warn
from tropcli.formats.alignments.folder import Alignments
from tropcli.formats.alignments.pairing import Gene, is_running_count
from tropcli.formats.ids import file_names
from tropcli.formats.inputs import Inputs
from tropcli.formats.trees.originals import original_trees
from tropcli.records.dataset import unique_ids
from tropcli.trees.treeset import TreeSet


def write_gene_files(
    run: Run,
    inputs: Inputs,
    tips: Mapping[int, Mapping[int, str]],
    *,
    alignments: str | None,
    alignments_output: str | None,
    trees_output: str | None,
) -> None:
    """Write each gene's alignment and tree without its removed tips.

    `tips` is the result of `Pruning.tips`. Call this before writing anything else, because it
    checks output paths that are known only once the genes have been read.
    """
    params, rows = run.ctx.params, inputs.dataset.rows.tolist()
    genes = _genes(inputs, has_ids=bool(params["ids"]))
    contents, read = [], list(inputs.own_files.values())
    if alignments and alignments_output:
        source = Alignments(alignments, run.read.opener, read)
        removed = [list(tips.get(i, {}).values()) for i in range(len(rows))]
        plans = source.plan(genes, removed, params["skip_bad"])
        read += source.stored
        contents += [(alignments_output, n, source.content(n, plan)) for n, plan in plans.items()]
        run.say(f"Wrote {count(len(plans), 'alignment')} to {alignments_output}.")
    if trees_output and (originals := inputs.originals):
        if any(gene.name is None and gene.file is None for gene in genes):
            warn(
                f"the trees have no names, so the files in {trees_output} are numbered by "
                "position. Use --ids to name them"
            )
        for i, name in enumerate(_tree_file_names(inputs, params["plain"])):
            row, without = rows[i], list(tips.get(i, ()))
            if params["plain"]:
                line = originals.bare(row, without, params["keep_marks"])
                text = iter([f"{line}\n".encode()])
            else:
                text = original_trees(originals, inputs.dataset.ids, [row], False, {row: without})
            contents.append((trees_output, name, text))
    for folder, name, _ in contents:
        run.write.folder(folder, within=os.path.dirname(name))
    run.write.check(run.ctx, [os.path.join(folder, name) for folder, name, _ in contents], read)
    for folder, name, text in contents:
        run.write.content(os.path.join(folder, name), text)


def _genes(inputs: Inputs, has_ids: bool) -> list[Gene]:
    """Describe each gene by the names and tips that can match it to an alignment."""
    dataset, own = inputs.dataset, inputs.own_files
    trees, rows = dataset.records, dataset.rows.tolist()
    assert isinstance(trees, TreeSet)
    files = {} if has_ids else dict(zip(own, file_names(list(own.values()))))
    counted = is_running_count([dataset.ids[row].rpartition(":")[2] for row in rows])
    genes = []
    for row in rows:
        name, file = dataset.ids[row], files.get(row)
        is_position = not has_ids and name != file and (counted or name == str(row + 1))
        codes = np.unique(trees.tips[trees.offsets[row] : trees.offsets[row + 1]])
        tips = [trees.names[code] for code in codes.tolist() if code >= 0]
        genes.append(Gene(name, None if is_position else name, has_ids or bool(file), file, tips))
    return genes


def _tree_file_names(inputs: Inputs, plain: bool) -> list[str]:
    """Return each tree's output name: its input file's, or its id if it shared that file."""
    assert inputs.originals is not None
    own = {row: os.path.abspath(path) for row, path in inputs.own_files.items()}
    top = os.path.commonpath([os.path.dirname(path) for path in own.values()]) if own else ""
    is_nexus = not plain and inputs.originals.has_nexus
    rows = inputs.dataset.rows.tolist()
    stems = unique_ids([re.sub(r"^\.|[/\\\0]", "_", inputs.dataset.ids[row]) for row in rows])
    return [
        os.path.relpath(own[row], top) if row in own else stem + (".nex" if is_nexus else ".nwk")
        for row, stem in zip(rows, stems)
    ]
