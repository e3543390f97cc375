"""TRANSITION: it goes once `Fitted.fault` calls `model.population.fault` itself."""

from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure


def check_family_stock(fitted: Fitted) -> None:
    problem = fitted.model.population.fault(fitted)
    if problem is not None:
        raise RunFailure(problem)
