"""Leave-one-survey-out, against fits of files that never had that survey. The data are made up."""

import numpy as np
import pytest

from cbadsl.analyses.leaveout import surveys_of
from cbadsl.analyses.study import check_analysis
from cbadsl.assessment.pipeline import assess_model
from cbadsl.assessment.reporting import document_of
from cbadsl.estimation.fitted import fit_model
from cbadsl.language.errors import InputError
from cbadsl.report.document import Figure
from tests.estimation.laplace.made_up import IDLE_STOCK, YEARS, by_year, by_year_and_age
from tests.helpers import model_of

RANDOM = np.random.default_rng(6)
NOISE = np.exp(RANDOM.normal(0, 0.1, (2, YEARS)))
COMPONENTS = {
    "spring_total": f"{by_year(230 * NOISE[0])} in thousands ~ lognormal(spring.abundance, sd = 0.1)",
    "spring_ages": f"{by_year_and_age(RANDOM.multinomial(50, [0.4, 0.25, 0.35], YEARS))}"
    " ~ multinomial(spring.numbers, size = 50)",
    "cpue": f"{by_year(NOISE[1] * np.linspace(1, 2, YEARS))}"
    " ~ lognormal(estimate(0.01, within = 0..) * ssb / 1 t, sd = 0.1)",
}
LEVEL = "estimate(100 thousands, within = 0..)"
RECRUITS = {
    "plain": f"{LEVEL} * exp(trend * (year - 2015))",
    "random": f"{LEVEL}; deviations = estimate(0, over = years[2002..], random = true, prior = normal(0, sd = 0.2))",
}


def stock(recruits, names=tuple(COMPONENTS)):
    lines = "\n".join(f"{name}: {COMPONENTS[name]}" for name in names)
    text = IDLE_STOCK.replace("curve = 100 thousands", f"curve = {RECRUITS[recruits]}")
    if recruits == "plain":
        text += "let trend = estimate(0)"
    return f"{text}\nsurvey spring {{ time = 0.2 }}\nlikelihood {{\n{lines}\n}}\n"


@pytest.mark.parametrize("recruits", RECRUITS)
def test_each_refit_is_the_fit_of_a_file_without_that_survey(recruits):
    results = assess_model(model_of(stock(recruits) + "analyses { run = leaveout }")).results
    leaveout = results.analyses.leaveout
    without = fit_model(model_of(stock(recruits, ["spring_total", "spring_ages"])))
    ssb = without.value(without.model.series["ssb"])
    found = leaveout.surveys["cpue"]
    np.testing.assert_allclose(found.series.by_name["ssb"], ssb, rtol=1e-5)
    assert found.objective == pytest.approx(without.fit.objective, abs=1e-6)
    assert found.change["ssb"] == pytest.approx(ssb[-1] / results.series.by_name["ssb"][-1] - 1, abs=1e-5)
    # The survey is level, and the other index rises.
    assert leaveout.standing == "warning"
    assert "Without `spring`" in leaveout.verdict.render()
    blocks = [block for chapter in document_of(results).chapters for block in chapter.blocks]
    assert any(isinstance(block, Figure) and block.name == "leaveout" for block in blocks)


def test_a_surveys_samples_go_with_its_index():
    assert surveys_of(model_of(stock("plain"))) == {
        "spring": ["spring_total", "spring_ages"],
        "cpue": ["cpue"],
    }
    chosen = model_of(stock("plain") + "leaveout { series = [spring_ages] }")
    assert surveys_of(chosen) == {"spring_ages": ["spring_ages"]}


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (stock("plain", ["cpue"]), "nothing-to-leave-out"),
        (stock("plain") + "leaveout { series = [sprung] }", "unknown-series"),
    ],
    ids=["one index", "misspelt"],
)
def test_what_cannot_be_left_out_is_refused(text, code):
    with pytest.raises(InputError) as raised:
        check_analysis(model_of(text), "leaveout")
    assert raised.value.problems[0].code == code
