"""Pairs of assessments in folders of their own, and plain runs to set beside the steps between them."""

import csv
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from cbadsl.assessment.loading import load_model
from cbadsl.assessment.pipeline import assess_model
from cbadsl.bridge.analysis import bridge
from cbadsl.bridge.changes import Differences
from cbadsl.estimation.settings import Settings

STARTERS = Path(__file__).parents[2] / "stocks" / "starters"
SETTINGS = Settings(jobs=1)


@dataclass
class Bench:
    """Writes versions of the starters, whose data are made up."""

    folder: Path
    # Without risks and random futures, a step takes a fraction of the time.
    simulates: bool = False

    def stock(self, name, *edits, until=2024, cells=None, starter="production"):
        """A starter with texts replaced, its tables cut at a year, and cells of its first table set."""
        folder = self.folder / name
        shutil.copytree(STARTERS / starter, folder / starter)
        for table in (folder / starter).glob("*.csv"):
            lines = [line for line in table.read_text().splitlines() if not line.startswith("#")]
            header, *rows = csv.reader(lines)
            rows = [row for row in rows if int(row[0]) <= until]
            if table.name == "made_up.csv":
                for (column, year), value in (cells or {}).items():
                    rows[year - 2000][header.index(column)] = str(value)
            table.write_text("\n".join(",".join(row) for row in [header, *rows]))
        text = (STARTERS / f"{starter}.stock").read_text(encoding="utf-8")
        text = text.replace("..2024", f"..{until}")
        for before, after in edits:
            assert before in text
            text = text.replace(before, after)
        if not self.simulates:
            text = re.sub(r"(?m)^  (require|risk_as|parameters|assume|start) .*", "", text)
        path = folder / "my.stock"
        path.write_text(text, encoding="utf-8")
        return path

    def bridge(self, old, new, *order):
        return bridge(load_model(old), load_model(new), SETTINGS, order)

    def changes(self, old, new):
        return [change.name for change in Differences(load_model(old), load_model(new)).changes]

    def steps(self, found):
        return ["+".join(change.name for change in step.changes) for step in found.steps[1:]]

    def assert_is_plain_run(self, found, number, path, *overrides):
        """The step has the biomass, the reference points and the CBA of a plain run of this file."""
        plain = assess_model(load_model(path, overrides=overrides), SETTINGS).results
        assert found.steps[number].biomass == pytest.approx(plain.status.ssb, rel=1e-6)
        target = plain.reference_points["target"]
        assert found.quantity("target.ssb").value[number] == pytest.approx(target.ssb, rel=1e-6)
        assert found.quantity("cba").value[number] == pytest.approx(plain.advice[0].catch, rel=1e-5)
        assert found.quantity("cba").year[number] == plain.advice[0].year


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)
