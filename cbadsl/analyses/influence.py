"""Which models have an analysis of influence. It is made after the advice, by the package `cbadsl.influence`."""

from __future__ import annotations

from cbadsl.analyses.study import Analysis
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.model.quantities import is_estimated, stock_size_name


def check(model: Model) -> None:
    name = stock_size_name(model)
    if name is None or not is_estimated(model, model.series[name]):
        cause = msg("`influence` needs a yearly biomass that the fit estimates, and this model has none")
        raise error("nothing-fitted", cause, None, msg("change one value at a time with scenarios"))


ANALYSIS = Analysis(analyse=None, check=check)
