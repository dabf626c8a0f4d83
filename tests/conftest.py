import csv
import io
import json
import os
from dataclasses import dataclass
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command sets it, before NumPy loads

import pytest
from click.testing import CliRunner
from hypothesis import settings

import tropcli
from tropcli.cli.main import main

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@dataclass
class Outcome:
    stdout: str
    stderr: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.stdout)))

    def column(self, name, kind=str):
        return [kind(row[name]) for row in self.rows]

    @property
    def vectors(self):
        return [[float(cell) for cell in list(row.values())[1:]] for row in self.rows]


class Trop:
    """Runs the command in this process, in an empty folder."""

    def __call__(self, *arguments, stdin=None):
        result = self._invoke(arguments, stdin)
        assert result.exit_code == 0, result.stderr
        return Outcome(result.stdout, result.stderr)

    def summary(self, *arguments, stdin=None):
        self(*arguments, "--summary", "summary.json", stdin=stdin)
        return json.loads(Path("summary.json").read_text(), parse_constant=pytest.fail)

    def refuses(self, *arguments, stdin=None, code=1):
        """Check for one message, no result and no new file. Return the message."""
        before = sorted(Path().rglob("*"))
        result = self._invoke(arguments, stdin)
        assert (result.exit_code, result.stdout) == (code, ""), result.stderr
        assert result.stderr.count("Error:") == 1
        assert sorted(Path().rglob("*")) == before
        return result.stderr

    def attempt(self, *arguments, stdin=None):
        return self._invoke(arguments, stdin)

    def _invoke(self, arguments, stdin):
        try:
            return CliRunner().invoke(
                main, list(map(str, arguments)), stdin, catch_exceptions=False
            )
        finally:
            tropcli.set_threads(None)


@pytest.fixture
def trop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Trop()


@pytest.fixture
def write(tmp_path):
    """Make a file from text or bytes, and return its path."""

    def make(content, name="input"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return make
