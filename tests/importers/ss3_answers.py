"""Sets an imported Stock Synthesis model beside the answers that Stock Synthesis stored."""

import csv
import re
from collections import defaultdict

from cbadsl.importers.ss3.stored import as_parameter_file
from cbadsl.model.parameter_files import parameters_in
from tests.importers.support import state_at

# Each of SS3's parts, with the names of our terms. The first that matches takes a term.
PARTS = {
    "Catch": "catch_",
    "Equil_catch": "initial_catch_",
    "Survey": "index_",
    "Discard": "discards_",
    "Mean_body_wt": "mean_size_",
    "Length_comp": "lengths_",
    "Age_comp": "ages_",
    "Size_at_age": "size_at_age_",
    "Recruitment": "early_|main_|recruitment_sigma",
    "Forecast_Recruitment": "late_",
    "Parm_softbounds": "soft_bounds_",
    "F_Ballpark": "f_ballpark",
    "Parm_devs": r".*_deviations\.prior",
    "Parm_priors": r"prior_|.*\.prior",
}


def expected(source, name):
    with (source / "expected" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def stored_estimates(source, model):
    theta, warnings = parameters_in(as_parameter_file(source / "ss3.par"), model)
    assert not warnings
    return theta


def both_objectives(source, model):
    """Our parts of the objective at SS3's estimates, and SS3's own."""
    theirs = {row["component"]: float(row["recomputed"]) for row in expected(source, "likelihood")}
    terms, _ = state_at(model, stored_estimates(source, model))
    ours = defaultdict(float, dict.fromkeys(theirs, 0.0), TOTAL=sum(terms.values()))
    for name, value in terms.items():
        ours[next(part for part, pattern in PARTS.items() if re.match(pattern, name))] += value
    return dict(ours), theirs
