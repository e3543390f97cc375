"""The tape's own second and third derivatives where F is solved, against differences. The stock is made up."""

import casadi
import numpy as np
import pytest

from cbadsl.backends.casadi.tape import kind_of, objective_tape
from tests.helpers import SMALL_STOCK, model_of

STOCK = SMALL_STOCK.replace("f = 0.3", "takes = by year [40, 60, 80, 90, 70] in t")
STOCK += "likelihood { survey: by year [170, 190, 200, 180, 170] * 1 t ~ lognormal(ssb, cv = 0.1) }\n"
ESTIMATES = "recruitment.deviations=estimate(0.1, over = 2002..2004)", "mortality.natural=estimate(0.2)"
SECOND_FLEET = "fleet line { takes = 20 t; selectivity = [0, 0.5, 1] }"


@pytest.mark.parametrize("keep_arrays", [False, True], ids=["unrolled", "arrays"])
@pytest.mark.parametrize("more", ["", SECOND_FLEET], ids=["one fleet", "two fleets"])
def test_each_derivative_is_the_slope_of_the_one_before(more, keep_arrays):
    model = model_of(STOCK + more, *ESTIMATES)
    tape = objective_tape(model, keep_arrays=keep_arrays)
    theta = kind_of(tape).sym("theta", len(model.start))
    lower = casadi.gradient(casadi.sum1(tape(theta, model.observations)), theta)
    for _order in (2, 3):
        higher = casadi.jacobian(lower, theta)
        lower_at, higher_at = (casadi.Function("at", [theta], [own]) for own in (lower, higher))
        steps = 1e-5 * np.eye(len(model.start))
        slopes = np.hstack(
            [(lower_at(model.start + h) - lower_at(model.start - h)).full() / 2e-5 for h in steps]
        )
        np.testing.assert_allclose(
            higher_at(model.start).full(), slopes, rtol=0, atol=1e-6 * np.abs(slopes).max()
        )
        lower = casadi.vec(higher)
