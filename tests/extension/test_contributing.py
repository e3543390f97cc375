"""The examples of CONTRIBUTING.md work, in a copy of the package to which nothing else is done."""

import json
import math
import re
import shutil
import textwrap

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


def test_the_process_holds_behind_its_key(checkout):
    (method,) = [text for _, _, _, text in BLOCK.findall(PAGE) if text.startswith("def further_survival")]
    family = checkout / "cbadsl/families/catch_at_age/equations.py"
    opening = "    def __init__("
    imports = "from cbadsl.population.processes.survival import Survival\nclass CatchAtAge("
    code = family.read_text(encoding="utf-8").replace("class CatchAtAge(", imports)
    family.write_text(code.replace(opening, textwrap.indent(method, "    ") + opening), encoding="utf-8")
    blocks = checkout / "cbadsl/spec/blocks/population.py"
    key = '    emigration: Formula | None = key(msg("Made up."), optional=True)\n    natural:'
    blocks.write_text(blocks.read_text(encoding="utf-8").replace("    natural:", key), encoding="utf-8")

    (checkout / "small.stock").write_text(SMALL_STOCK)
    for change, staying in (("mortality.natural=0.2", 1), ("mortality.emigration=0.1", 0.9)):
        done = cbadsl("eval", "small.stock", "--set", change, "--show", "numbers[2002, 2]", cwd=checkout)
        assert done.returncode == 0, done.stderr
        assert float(done.stdout.split()[-1]) == pytest.approx(100 * math.exp(-0.35) * staying, rel=1e-8)


def test_every_path_that_it_names_exists():
    paths = re.findall(r"`(?:pytest )?((?:cbadsl|tests|docs|stocks|editors)/[\w./]*)`", PAGE)
    assert len(paths) > 10
    assert [path for path in paths if "NAME" not in path and not (ROOT / path).exists()] == []
