"""`cbadsl fit`, on a made-up stock."""

import pytest
from typer.testing import CliRunner

from cbadsl.cli.app import build_app
from tests.helpers import SMALL_STOCK

# The index is the spawning biomass of 2001, 160 t, times exp(±0.1). So `scale` is 1, with se 0.1 / sqrt(2).
FITTED = """
let scale = estimate(2, within = 0..)
likelihood { index: (by year [176.82734689, 144.77398689, missing, ...] in t) ~ lognormal(scale * ssb[2001] + 0 * ssb, sd = 0.1) }
"""


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        (tmp_path / "a.stock").write_text(SMALL_STOCK + text, encoding="utf-8")
        done = CliRunner().invoke(build_app("fit"), ["fit", "a.stock", *options], catch_exceptions=False)
        assert [path.name for path in tmp_path.iterdir()] == ["a.stock"]
        return done

    return run


def rows_of(done):
    return {line.split()[0]: line.split()[1:] for line in done.output.splitlines() if line}


def test_it_prints_estimates_and_series_with_their_standard_errors(fit):
    rows = rows_of(fit(FITTED + "control_rule { f = not_defined }"))
    assert rows["scale"] == ["1.0000", "0.070711"]
    first_year = dict(zip(rows["Year"], rows["2001"], strict=True))
    assert [first_year[name] for name in ("ssb", "ssb_se", "recruits")] == ["160.00", "0", "100.00"]
    assert rows_of(fit(FITTED, "--lang", "es"))["scale"] == ["1,0000", "0,070711"]


def test_a_failed_fit_prints_no_estimates(fit):
    done = fit(FITTED.replace("scale * ssb[", "scale * estimate(1, within = 0..) * ssb["))
    assert done.exit_code == 3
    assert "error[" in done.output and "2001" not in rows_of(done)


def test_a_model_with_no_likelihood_is_refused(fit):
    done = fit("")
    assert done.exit_code == 2 and "no likelihood" in done.output
