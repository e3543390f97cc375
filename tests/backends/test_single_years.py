"""A short projection gives the same values written out year by year as it does in a loop."""

import numpy as np
import pytest
from hypothesis import given, settings

from cbadsl.advice.projection.simulation import Simulation
from cbadsl.backends.numpy import repeated_stage
from cbadsl.dimensions import Role
from cbadsl.estimation.fitted import fit_model
from cbadsl.graph.shaping import pick
from cbadsl.strategies import stocks
from tests.helpers import model_of


@settings(max_examples=12)
@given(stocks("catch_at_age", "production", "cohort_analysis", fitted=False, advice=True))
def test_every_plan_gives_the_values_of_the_loop(text):
    fitted = fit_model(model_of(text))
    (projection,) = fitted.model.projections.values()
    simulation = Simulation(fitted, projection, draws=None)
    year = projection.first_free_year + 1
    written_out = []

    def write_out(outputs, changing, known, real=repeated_stage.in_single_years):
        found = real(outputs, changing, known)
        written_out.append(found is not outputs)
        return found

    for plan in projection.plans:
        trajectory = projection.trajectory(plan, year)
        series = {name: trajectory.series(fitted.model.get(name)) for name in ("yield", "summary.f")}
        outputs = {name: pick(node, Role.YEAR, year) for name, node in series.items()}
        levels = [0.1 if key.endswith(" f") else 2.0 for key in plan.keys]
        found = []
        for rewrite in (write_out, lambda outputs, *others: outputs):
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(repeated_stage, "in_single_years", rewrite)
                found.append(simulation.trial(outputs, plan).unchecked(*levels))
        for name in outputs:
            np.testing.assert_allclose(found[0][name], found[1][name], rtol=1e-10)
    assert all(written_out)
