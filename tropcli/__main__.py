"""``python -m tropcli`` is ``trop``."""

from tropcli.cli.main import main

main(prog_name="trop")
