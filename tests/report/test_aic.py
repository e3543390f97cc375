"""The whole likelihood against SciPy's densities, and which runs a comparison gives an AIC. The data are made up."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from cbadsl.assessment.pipeline import assess_model
from cbadsl.assessment.reporting import comparison_of
from cbadsl.estimation.fitted import fit_model
from cbadsl.recording.full_likelihood import describe_likelihood
from cbadsl.report.document import Notice, Table
from tests.estimation.laplace.made_up import IDLE_STOCK, YEARS, by_year, by_year_and_age
from tests.helpers import model_of

RANDOM = np.random.default_rng(8)
INDEX = np.exp(RANDOM.normal(2, 0.3, YEARS))
COUNTS = RANDOM.multinomial(60, [0.5, 0.3, 0.2], YEARS)
SHARES = [0.5, 0.3, 0.2]
LOGS = np.log(INDEX)
RATIOS = np.log(COUNTS[:, :2] / COUNTS[:, 2:]) - np.log([2.5, 1.5])
TO_SHARES = -np.log(COUNTS / 60).sum()
YEARS_APART = np.abs(np.subtract.outer(np.arange(YEARS), np.arange(YEARS)))


def stock(components):
    return f"""{IDLE_STOCK}
    data {{ index = {by_year(INDEX)}; sampled = {by_year_and_age(COUNTS)} }}
    let flat = by year {{ 2001.. = 1 }}
    let even = {SHARES}
    likelihood {{ {components} }}"""


def likelihood_of(components):
    return describe_likelihood(fit_model(model_of(stock(components))))


def logistic_normal(covariance):
    return stats.multivariate_normal.logpdf(RATIOS, cov=covariance).sum() + TO_SHARES


DENSITIES = {
    "index ~ normal(estimate(5), sd = 2)": (stats.norm.logpdf(INDEX, INDEX.mean(), 2), 1),
    "index ~ lognormal(estimate(5, within = 0..), sd = 0.2)": (
        stats.lognorm.logpdf(INDEX, 0.2, scale=np.exp(LOGS.mean())),
        1,
    ),
    "index ~ lognormal_index(flat)": (stats.lognorm.logpdf(INDEX, LOGS.std(), scale=np.exp(LOGS.mean())), 2),
    "index ~ log_student_t(7, scale = 0.3, df = 4)": (stats.t.logpdf(LOGS, 4, np.log(7), 0.3) - LOGS, 0),
    "index ~ multivariate_normal(7, sd = 2, across_years = ar1(0.3), constants = false)": (
        stats.multivariate_normal.logpdf(INDEX - 7, cov=4 * 0.3**YEARS_APART),
        0,
    ),
    "index ~ normal(estimate(0, over = years, random = true, prior = normal(7, sd = 2)), sd = 1.5)": (
        stats.norm.logpdf(INDEX, 7, 2.5),
        0,
    ),
    "sampled ~ multinomial(even, size = 60)": (stats.multinomial.logpmf(COUNTS, 60, SHARES), 0),
    "sampled ~ dirichlet_multinomial(even, size = 60, theta = 0.5)": (
        stats.dirichlet_multinomial.logpmf(COUNTS, 30 * np.array(SHARES), 60),
        0,
    ),
    "sampled ~ logistic_normal(even, sd = 0.3)": (logistic_normal(0.09 * (1 + np.eye(2))), 0),
    "sampled ~ additive_logistic_normal(even, sd = 0.3)": (logistic_normal(0.09 * np.eye(2)), 0),
}


@pytest.mark.parametrize("component", DENSITIES)
def test_the_likelihood_is_the_whole_density_of_the_observations(component):
    density, count = DENSITIES[component]
    found = likelihood_of(f"seen: {component}; other: 0 ~ normal(estimate(1), sd = 1)")
    assert found.value == pytest.approx(-np.sum(density) - stats.norm.logpdf(0), abs=1e-6)
    assert found.parameters == count + 1


@pytest.mark.parametrize(
    ("component", "reason"),
    [
        ("index ~ normal(estimate(5, over = years, prior = normal(7, sd = 1)), sd = 2)", "a penalty"),
        ("index ~ normal(estimate(5), sd = 2, weight = 0.5)", "`weight`"),
        ("index ~ normal(estimate(5), cv = 0.2)", "its own observations"),
        ("index ~ normal(estimate(1) * mean(index), sd = 2)", "its own observations"),
        ("sampled ~ robust_multinomial(even^estimate(1), size = 60)", "is not known"),
    ],
)
def test_an_objective_that_is_no_likelihood_says_why(component, reason):
    found = likelihood_of(f"seen: {component}")
    assert found.aic is None
    assert reason in found.obstacle.render()


def test_the_analysts_own_function_is_not_taken_for_the_librarys():
    text = "function normal(observed, expected, sd) = ((observed - expected) / sd)^2\n"
    model = model_of(stock("seen: index ~ normal(estimate(5), sd = 2)") + "\n" + text)
    assert "is not known" in describe_likelihood(fit_model(model)).obstacle.render()


@cache
def results(component):
    return assess_model(model_of(stock(component))).results


def compared(**components):
    document = comparison_of({label: results(component) for label, component in components.items()})
    [chapter] = [chapter for chapter in document.chapters if chapter.name == "aic"]
    tables = [block for block in chapter.blocks if isinstance(block, Table)]
    notices = [block for block in chapter.blocks if isinstance(block, Notice)]
    return tables, [detail.render() for notice in notices for detail in notice.details]


NORMAL = "seen: index ~ normal(estimate(5), sd = estimate(1, within = 0..))"


def test_only_runs_with_the_same_data_are_compared():
    [table], reasons = compared(
        normal=NORMAL,
        lognormal="renamed: index ~ lognormal_index(flat)",
        shorter=NORMAL.replace("index", "index[2002..]"),
    )
    of_normal = 4 - 2 * stats.norm.logpdf(INDEX, INDEX.mean(), INDEX.std()).sum()
    of_lognormal = 4 - 2 * DENSITIES["index ~ lognormal_index(flat)"][0].sum()
    assert [row[3] for row in table.rows] == pytest.approx([of_normal, of_lognormal])
    assert max(row[4] for row in table.rows) == pytest.approx(abs(of_normal - of_lognormal), abs=1e-5)
    [reason] = reasons
    assert reason.startswith("“shorter”: its data")


def test_a_flat_first_state_is_not_compared_with_a_whole_density():
    walk = (
        "seen: index ~ normal(estimate(5, over = years, random = true, prior = normal_walk(sd = 1)), sd = 2)"
    )
    tables, reasons = compared(normal=NORMAL, walk=walk)
    assert not tables
    assert "random effects with no density" in reasons[1]
