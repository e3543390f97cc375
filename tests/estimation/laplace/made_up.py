"""Small made-up models whose marginal likelihood can be worked out another way."""

import numpy as np

from cbadsl.estimation.fitted import objective_of
from tests.helpers import SMALL_STOCK, model_of

YEARS = 30
# A stock that plays no part, for models of a covariate alone.
IDLE_STOCK = SMALL_STOCK.replace("2001..2005", f"2001..{2000 + YEARS}")


def by_year(values):
    cells = ("missing" if np.isnan(value) else f"{value:.17f}" for value in values)
    return f"by year [{', '.join(cells)}]"


def by_year_and_age(rows):
    pieces = (f"{age} = {by_year(column)}" for age, column in enumerate(np.transpose(rows), 1))
    return f"by age {{ {'; '.join(pieces)} }}"


def marginal_at_start(text, *overrides):
    marginal = objective_of(model_of(text, *overrides))
    return marginal.value_and_gradient(marginal.space.start)[0]


def codes(fitted):
    return [problem.code for problem in fitted.fit.verdict]
