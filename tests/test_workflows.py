"""Sharded runs must equal unsharded ones."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.commands import ENVIRONMENT, GENES, MODEL
from tests.shared import ROOT

MODULES = ROOT / "workflows/nextflow/modules/trop"


def unsharded(trop, *options, reference=GENES):
    against = *options, "--reference", reference
    return {
        "outliers.csv": trop("outliers", GENES, *against).stdout,
        "predictions.csv": trop("classify", "predict", GENES, "--model", MODEL).stdout,
        "centre.nwk": trop("fw", GENES, *against).stdout,
        "pca.csv": trop("pca", GENES, *against).stdout,
    }


@pytest.mark.parametrize(("options", "own_reference"), [("", False), ("--scale log", True)])
def test_snakemake(trop, write, options, own_reference):
    if not shutil.which("snakemake", path=ENVIRONMENT["PATH"]):
        assert not os.environ.get("CI"), "CI must run the real Snakemake"
        pytest.skip("Snakemake is not installed: pip install '.[workflows]'")
    reference = (
        write("".join(GENES.read_text().splitlines(True)[50:130]), "my reference")
        if own_reference
        else GENES
    )
    config = (
        f"trees={GENES}",
        f"reference={reference}",
        f"model={MODEL}",
        "shards=3",
        *[f"options={options}"] * bool(options),
    )
    command = (
        "snakemake",
        "-s",
        ROOT / "workflows/snakemake/Snakefile",
        "--cores",
        "2",
        "--config",
        *config,
    )
    subprocess.run(command, env=ENVIRONMENT, check=True)
    for name, expected in unsharded(trop, *options.split(), reference=reference).items():
        assert Path("results", name).read_text() == expected, name
    if not options:
        assert Path("results/vectors.csv").read_text() == trop("vectorize", GENES).stdout


def run_process(module, section="script", **values):
    """Run a Nextflow process's script in bash, and return the files that it declares."""
    text = (MODULES / module / "main.nf").read_text()
    script = re.search(rf'{section}:.*?"""(.*?)"""', text, re.DOTALL)[1].replace("\\\\", "\\")
    values = {"args": "", "task.cpus": 1} | values
    script = re.sub(r"\$\{([\w.]+)\}", lambda name: str(values[name[1]]), script)
    subprocess.run(["bash", "-euo", "pipefail", "-c", script], env=ENVIRONMENT, check=True)
    patterns = re.findall(r'path\("\*(.*?)"\), emit', text)
    found = [sorted(Path().glob(f"{values['prefix']}*{pattern}")) for pattern in patterns]
    assert found and all(found)
    return [path for paths in found for path in paths]


def test_nextflows_scripts_in_the_order_of_its_pipeline(trop):
    shards = run_process("split", trees=GENES, parts=2, prefix="part")
    for module, table in (
        ("vectorize", "vectors"),
        ("outliers", "outliers"),
        ("predict", "predictions"),
    ):
        parts = [
            run_process(module, trees=s, reference=GENES, model=MODEL, prefix=s.stem)[0]
            for s in shards
        ]
        run_process("gather", tables=" ".join(map(str, parts)), prefix=table)
    for module in "fw", "pca":
        run_process(module, trees="vectors.csv", prefix="genes")
    for name, expected in unsharded(trop).items():
        assert (
            next(path for path in (Path(name), Path(f"genes.{name}")) if path.exists()).read_text()
            == expected
        )


@pytest.mark.parametrize("module", sorted(path.name for path in MODULES.iterdir()))
def test_nextflows_stubs_make_their_outputs(trop, module):
    assert run_process(module, "stub", prefix="x")
    assert f"TROP_{module.upper()}(" in (MODULES.parents[1] / "main.nf").read_text()
