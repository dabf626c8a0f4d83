"""The `trop` command."""

import os

import click

from tropcli import __version__
from tropcli.cli import fw, simulate, vectorize


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="trop %(version)s")
def main() -> None:
    """Statistics on sets of phylogenetic trees, by tropical geometry.

    An input is a tree file (Newick, NEXUS, NeXML or PhyloXML, compressed or not), a folder of
    them, a vector table, or - for standard input. 'trop COMMAND --help' has examples.
    """
    # Before NumPy loads. Our threads are the only ones, so that sums never depend on their number.
    for library in "OPENBLAS", "MKL", "BLIS":
        os.environ[f"{library}_NUM_THREADS"] = "1"


for module in vectorize, fw, simulate:
    main.add_command(getattr(module, module.__name__.rpartition(".")[2]))
