"""What is kept of each release, and how to run it. `README.md` describes the folders."""

import contextlib
import json
import lzma
import os
import re
import shlex
import shutil
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest
from typer.testing import CliRunner

import cbadsl
from cbadsl.cli.app import build_app

HERE = Path(__file__).resolve().parent
BLOCK = re.compile(r"(?:<!-- (save|append): (\S+) -->\n+)?^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
# With CBADSL_PROMISES=all nothing is left out to save time. README.md says what otherwise is.
THOROUGH = os.environ.get("CBADSL_PROMISES") == "all"
WHOLE_FILE = re.compile(r'^stock "', re.MULTILINE)


@dataclass(frozen=True)
class Release:
    folder: Path

    @property
    def name(self):
        return self.folder.name

    def stock_files(self):
        """The whole files by name, such as `stocks/starters/production`. The others are only included."""
        paths = sorted([*self.folder.glob("stocks/**/*.stock"), *self.folder.glob("manual/*/*.stock")])
        return [
            path.relative_to(self.folder).with_suffix("").as_posix()
            for path in paths
            if WHOLE_FILE.search(path.read_text(encoding="utf-8"))
        ]

    def load(self, run):
        """The stock of a run, which is named `FILE` or `FILE:SCENARIO`."""
        file, _, scenario = run.partition(":")
        return cbadsl.load(self.folder / f"{file}.stock", scenario=scenario or None)

    def pages(self):
        return sorted(self.folder.glob("manual/*.md"))

    def saved_names(self):
        return sorted(path.name.removesuffix(".json.xz") for path in self.folder.glob("saved/*.json.xz"))

    def snapshot(self, name):
        """A compressed JSON file of this release, such as `saved/anchoita`."""
        return json.loads(self.snapshot_bytes(name))

    def snapshot_bytes(self, name):
        return lzma.decompress((self.folder / f"{name}.json.xz").read_bytes())

    def command_lines(self, name):
        lines = (self.folder / name).read_text(encoding="utf-8").splitlines()
        return [line for line in lines if line.startswith("cbadsl ")]

    def unpack_run(self, name, folder):
        """Writes a saved run into `folder` as the release wrote it."""
        folder.mkdir(parents=True)
        (folder / "results.json").write_bytes(self.snapshot_bytes(f"saved/{name}"))

    @contextlib.contextmanager
    def workplace(self):
        """Moves into a new folder that holds the release's stocks, its starters and its other inputs."""
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for source in ("stocks", "stocks/starters", "inputs"):
                shutil.copytree(self.folder / source, folder, dirs_exist_ok=True)
            yield


def releases():
    return [Release(folder) for folder in sorted(HERE.glob("release_*"))]


each_release = pytest.mark.parametrize("release", releases(), ids=lambda release: release.name)
each_saved_run = pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, id=f"{release.name}/{name}")
        for release in releases()
        for name in release.saved_names()
    ],
)


def results_of(stock, seed=None):
    """What results.json would hold, whether or not the run fails."""
    try:
        return stock.fit(seed=seed).to_dict()
    except cbadsl.RunFailed as failed:
        return failed.results.to_dict()


@cache
def todays_results(release, run):
    """A frozen file's results, computed once for all the tests. Do not change them."""
    return results_of(release.load(run))


def run_line(line):
    """Runs a `cbadsl …` line and returns what it printed. A line that ends in `# exits with N` must exit so."""
    wanted = re.search(r"# exits with (\d)$", line)
    done = CliRunner().invoke(build_app(), shlex.split(line, comments=True)[1:], catch_exceptions=False)
    assert done.exit_code == (int(wanted[1]) if wanted else 0), f"{line}\n{done.output}"
    return done.output


def write_block(action, path, text):
    """Obeys a `<!-- save: NAME -->` or an `<!-- append: NAME -->` of the manual."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w" if action == "save" else "a", encoding="utf-8") as file:
        file.write(text)
