"""An estimate that no observation depends on, inside an array that the fit uses. The data are made up."""

import numpy as np
import pytest

from cbadsl.backends.numpy.model import NumpyModel
from cbadsl.estimation.fitted import fit_model
from cbadsl.estimation.settings import Settings
from tests.analyses.made_up import LEVEL_STOCK, outcome_of
from tests.helpers import SMALL_STOCK, assess, model_of, value_of
from tests.report.examples import render

CAUGHT = np.array([[12, 4], [14, 11], [19, 15], [15, 22], [17, 20]])
STOCK = f'''{SMALL_STOCK}
let caught = table("""year,1,2,3+
2001,,12,4
2002,,14,11
2003,,19,15
2004,,15,22
2005,,17,20""") in thousands
likelihood {{ caught: caught ~ lognormal(trawl.catch, sd = spread) }}
let spread = by age {{ 1 = estimate(0.5, within = 0.01..3); 2.. = estimate(0.5, within = 0.01..3) }}
'''


@pytest.mark.parametrize("backend", ["portable", "native"])
def test_the_spread_of_an_unobserved_age_is_dropped(backend):
    model = model_of(STOCK)
    assert [warning.code for warning in model.warnings] == ["unused-estimate"]
    fitted = fit_model(model, Settings(backend=backend))
    fitted.check()
    errors = np.log(1000 * CAUGHT / value_of(model, "trawl.catch")[:, 1:])
    assert fitted.theta == pytest.approx([np.sqrt(np.mean(errors**2))])


def test_the_report_the_analyses_and_the_compiled_module_do_without_it():
    model = model_of(STOCK, "bootstrap.replicates=5", "retro.peels=1")
    results = assess(model, Settings(analyses=("bootstrap", "retro"), jobs=1))
    assert "failure" not in results and len(results["fit"]["parameters"]) == 1
    assert b"spread" in render(results, language="en")["report.html"]
    assert np.isfinite(NumpyModel(model).namespace["objective"]())


def test_an_estimate_that_loses_its_data_in_a_peel_keeps_its_start():
    """Only the last year's spawning biomass tells of maturity."""
    more = """
    let mature = estimate(0.5, within = 0..1)
    likelihood { eggs: (when year == 2008 then 20 t else missing) ~ lognormal(ssb, sd = 0.2) }
    """
    (peel,) = outcome_of("retro", LEVEL_STOCK + more, "maturity.at_age=mature", "retro.peels=1").peels
    assert peel.held == ["mature"]
    assert peel.series.by_name["ssb"][-1] == pytest.approx(0.5 * 90.545, abs=0.005)
