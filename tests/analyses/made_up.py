"""A made-up stock that is simple enough to fit by hand."""

import numpy as np

from cbadsl.analyses.study import Study
from cbadsl.estimation.fitted import fit_model
from cbadsl.estimation.settings import Settings
from tests.helpers import model_of

INDEX = np.array([100.0, 120, 90, 110, 80, 70, 75, 50])

# Fish live one year and weigh 1 kg, so the biomass in tonnes is `level` in every year. Its estimate is
# the geometric mean of the index, whose logarithm has the standard error 0.2 / sqrt(8).
LEVEL_STOCK = """
stock "Made up" { language = 1; model = catch_at_age; years = 2001..2008; ages = 1..2; numbers = thousands }
data {
  index = by year { 2001 = 100; 2002 = 120; 2003 = 90; 2004 = 110; 2005 = 80; 2006 = 70; 2007 = 75; 2008 = 50 } in t
}
let level = estimate(60, within = 0..)
growth { stock = [1, 0] in kg }
maturity { at_age = 1 }
mortality { natural = 0.2 }
initial_state { numbers = level * [1, 1] in thousands }
recruitment { curve = level * 1 thousands }
fleet trawl { f = 0.3; selectivity = 1 }
likelihood { survey: index ~ lognormal(biomass, sd = 0.2) }
"""


def geometric_mean(values):
    return np.exp(np.mean(np.log(values)))


def study_of(text, *overrides, folder=None, **settings):
    fitted = fit_model(model_of(text, *overrides, folder=folder), Settings(**{"jobs": 1} | settings))
    fitted.check()
    return Study(fitted)


def outcome_of(name, text, *overrides, **settings):
    return study_of(text, *overrides, **settings).outcome(name).results
