"""The anchoíta cut at 2022, bridged to the whole one."""

import shutil
from pathlib import Path

from cbadsl.assessment.loading import load_model
from cbadsl.assessment.pipeline import assess_model

STOCKS = Path(__file__).parents[2] / "stocks"


def test_both_ends_equal_plain_runs(bench):
    whole = STOCKS / "anchoita.stock"
    shutil.copytree(STOCKS / "anchoita", bench.folder / "anchoita")
    for table in (bench.folder / "anchoita").glob("*.csv"):
        lines = table.read_text(encoding="utf-8").splitlines()
        table.write_text("\n".join(line for line in lines if not line.startswith("2023")), encoding="utf-8")
    text = whole.read_text(encoding="utf-8").replace('include "anchoita/published.stock"', "")
    cut = bench.folder / "anchoita.stock"
    cut.write_text(text.replace("1990..2023", "1990..2022"), encoding="utf-8")

    found = bench.bridge(cut, whole)
    assert bench.steps(found) == ["year", "new.ages"]
    for number, path in ((0, cut), (-1, whole)):
        plain = assess_model(load_model(path)).results
        assert found.steps[number].biomass == plain.status.ssb
        assert found.quantity("cba").value[number] == plain.advice[0].catch
        assert found.quantity("limit.ssb").value[number] == plain.reference_points["limit"].ssb
    assert found.quantity("cba").year == [2023, 2024, 2024]
    # The catch at age of 2023 also sets that year's seasons, so only the likelihood goes without it.
    without_ages = "likelihood.ages.size=when year < 2023 then age_weight / mean(age_weight) else 0"
    bench.assert_is_plain_run(found, 1, whole, without_ages)
