"""The file that `cbadsl compile` writes gives the product's numbers, with numpy alone."""

import ast
import runpy
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from typer.testing import CliRunner

from cbadsl.cli.app import build_app
from cbadsl.estimation.fitted import joint_of
from cbadsl.strategies import stocks
from tests.helpers import assess, model_of
from tests.laws.support import examples


def exported(text):
    with tempfile.TemporaryDirectory() as folder:
        stock, module = Path(folder, "made_up.stock"), Path(folder, "model.py")
        stock.write_text(text, encoding="utf-8")
        done = CliRunner().invoke(build_app(), ["compile", str(stock), "-o", str(module)])
        assert done.exit_code == 0, done.output
        imports = [
            n for n in ast.walk(ast.parse(module.read_bytes())) if isinstance(n, ast.Import | ast.ImportFrom)
        ]
        assert not any("cbadsl" in ast.unparse(node) for node in imports)
        return runpy.run_path(str(module))


@pytest.mark.parametrize("family", ["catch_at_age", "cohort_analysis", "production", "yield_curves"])
@examples(3)
@given(st.data())
def test_its_objective_is_the_one_that_is_fitted(family, data):
    text = data.draw(stocks(family, fitted=True, advice=False))
    model = model_of(text)
    assume(model.parameters)
    found = exported(text)["terms"]({p.address: 0.95 * p.start for p in model.parameters})
    expected = joint_of(model, "portable").terms(0.95 * model.start)
    np.testing.assert_allclose([found[name] for name in model.terms], expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("family", ["catch_at_age", "cohort_analysis", "production"])
@examples(3)
@given(st.data())
def test_its_projection_gives_the_advised_catch(family, data):
    text = data.draw(stocks(family, fitted=False, advice=True))
    results = assess(model_of(text))
    assume("advice" in results)
    assume(all(warning["code"] != "fixed-f-over-advice" for warning in results["warnings"]))
    advice, project = results["advice"][0], exported(text)["project"]
    future = project(catch=advice["catch"]) if "escapement" in text else project(advice["f"])
    row = 2 if "interim_f" in text else 1
    assert future["catch"][row].mean() == pytest.approx(advice["catch"], rel=1e-9, abs=1e-12)
    assert np.median(future["f"][row]) == pytest.approx(advice["f"], rel=1e-9, abs=1e-12)


@examples(3)
@given(stocks("catch_msy"))
def test_its_catch_msy_trials_follow_schaefers_step(text):
    module, (r, k) = exported(text), np.meshgrid(np.linspace(0.2, 1, 9), np.geomspace(200, 3000, 9))
    found = module["assess"]({"trial.r": r.ravel(), "trial.k": k.ravel(), "trial.initial_depletion": 0.7})
    biomass = 0.7 * k.ravel()
    for year, catch in enumerate(found["landings"][:, 0]):
        alive = biomass > 0
        np.testing.assert_allclose(found["trial.biomass"][year][alive], biomass[alive], rtol=1e-9)
        biomass = np.where(alive, biomass + r.ravel() * biomass * (1 - biomass / k.ravel()) - catch, 0)
