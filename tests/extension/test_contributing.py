"""The examples of CONTRIBUTING.md work, in a copy of the package to which nothing else is done."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT, SMALL_STOCK, cbadsl
from tests.promises.releases import BLOCK, write_block

PAGE = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """`python -m cbadsl` in this folder runs the copy."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("cbadsl", "grammar", "templates", "stocks"):
        shutil.copytree(ROOT / name, folder / name)
    for action, name, _, text in BLOCK.findall(PAGE):
        if action:
            write_block(action, folder / name, text)
    return folder


def test_the_curve_can_be_used(checkout):
    (checkout / "small.stock").write_text(SMALL_STOCK)
    formula = "cushing(1000 fish, at = 100 t, power = 0.5, spawners = 400 t) / 1 fish"
    done = cbadsl("eval", "small.stock", "--show", formula, cwd=checkout)
    assert done.stdout.split()[-1] == "2000", done.stderr


def test_the_family_is_fitted_and_reported(checkout):
    done = cbadsl(
        "run", "leslie.stock", "--out", "run", "--with", "profile,jitter", "--jobs", 1, cwd=checkout
    )
    assert done.returncode == 0, done.stderr
    results = json.loads((checkout / "run" / "results.json").read_text(encoding="utf-8"))
    # The made-up index is exactly 1% of this biomass.
    assert results["series"]["biomass"] == pytest.approx([1000, 900, 700, 600, 400], rel=1e-5)
    assert "leslie.initial" in (checkout / "run" / "report.html").read_text(encoding="utf-8")


def test_the_process_names_what_exists(checkout):
    code = "import emigration; assert emigration.CatchAtAge.during_the_year"
    assert subprocess.run([sys.executable, "-c", code], cwd=checkout, check=False).returncode == 0


def test_every_path_that_it_names_exists():
    paths = re.findall(r"`(?:pytest )?((?:cbadsl|tests|docs|stocks|editors)/[\w./]*)`", PAGE)
    assert len(paths) > 10
    assert [path for path in paths if "NAME" not in path and not (ROOT / path).exists()] == []
