"""Made-up objectives whose fit is at the higher of two minima."""

import pytest

from cbadsl.estimation.settings import Settings
from tests.analyses.made_up import LEVEL_STOCK, study_of
from tests.helpers import SMALL_STOCK, assess, model_of
from tests.report.examples import render

# The objective is 2 (x^2 - 1)^2 + (x - 1)^2 / 8. It is 0 at x = 1, and has a second minimum beside x = -1.
TWO_VALLEYS = f"""{SMALL_STOCK}
let x = estimate(-1, within = -3..3)
likelihood {{ a: 1 ~ normal(x^2, sd = 0.5); b: 1 ~ normal(x, sd = 2) }}
quantities {{ x = x }}
jitter {{ replicates = 10; spread = 0.3 }}
profile {{ level = 0.999 }}
mcmc {{ chains = 2; draws = 200; warmup = 100 }}
bootstrap {{ replicates = 200 }}
selftest {{ replicates = 200 }}
"""


@pytest.mark.parametrize("analysis", ["jitter", "profile", "mcmc", "bootstrap", "selftest"])
def test_each_analysis_tells_of_the_lower_minimum(analysis):
    if analysis == "mcmc":
        pytest.importorskip("nutpie")
    study = study_of(TWO_VALLEYS)
    study.outcome(analysis)
    assert "lower-minimum" in [warning.code for warning in study.fitted.warnings]
    assert study.lower_minimum.to_json() == {
        "found_by": analysis,
        "objective": pytest.approx(0, abs=1e-9),
        "parameters": {"x": pytest.approx(1, abs=1e-5)},
    }


def test_the_report_lists_the_better_values():
    results = assess(model_of(TWO_VALLEYS), Settings(analyses=("profile",), jobs=1))
    assert "Los mejores valores que encontró" in render(results, language="es")["report.html"].decode()


def test_a_peel_can_show_the_lower_minimum():
    """The last year's datum alone makes the false minimum at x = -1, so a peel slides past it."""
    changes = """
    let x = estimate(-1, within = -3..3)
    let ones = by year [1, 1, 1, 1, 1]
    likelihood { a: ones ~ normal(when year == 2005 then x^2 else x, sd = when year == 2005 then 0.1 else 2) }
    retro { peels = 1 }
    """
    study = study_of(SMALL_STOCK + changes)
    study.outcome("retro")
    assert study.lower_minimum.parameters == {"x": pytest.approx(1)}


def test_a_single_minimum_raises_nothing():
    study = study_of(LEVEL_STOCK, "bootstrap.replicates=20")
    for analysis in ("profile", "bootstrap", "retro"):
        study.outcome(analysis)
    assert not study.fitted.warnings and study.lower_minimum is None


def test_a_peel_that_ends_on_a_plateau_begins_again():
    """Before the last year the objective is flat for x over 1, where both of a peel's first starts lie."""
    changes = """
    let x = estimate(1.5, within = -3..3)
    let seen = by year [0.5, 0.5, 0.5, 0.5, 2]
    likelihood { a: seen ~ normal(when year == 2005 then x else min(x, 1), sd = when year == 2005 then 0.1 else 1) }
    retro { peels = 1 }
    """
    found = study_of(SMALL_STOCK + changes).outcome("retro").results
    assert found.peels[0].parameters == {"x": pytest.approx(0.5)}
    assert "The fits to 2004 failed at first" in str(found.verdict)
