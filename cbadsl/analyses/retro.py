"""The retrospective analysis: how each terminal year's estimate was revised as later years came in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cbadsl.analyses.late_data import Lag, filled_in_last_year, late_components
from cbadsl.analyses.measures import Measures, addresses_of, estimated_series, yearly_series
from cbadsl.analyses.peels import FittedPeel, examined_peels
from cbadsl.analyses.study import Analysis, Outcome, Study
from cbadsl.analyses.verdicts import Remarks
from cbadsl.language.errors import error
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.model.quantities import stock_size_name
from cbadsl.results.analyses import DataLag, FailedPeel, MovedYears, Retro, RetroPeel
from cbadsl.results.population import Series
from cbadsl.spec.blocks.analyses import RetroBlock


@dataclass(frozen=True)
class Limits:
    """The values of Mohn's rho between which there is no strong retrospective pattern."""

    lower: float
    upper: float

    def hold(self, rho: float) -> bool:
        return self.lower <= rho <= self.upper


# The rule of thumb of Hurtado-Ferro et al. (2015).
_LONG_LIVED = Limits(-0.15, 0.20)
_SHORT_LIVED = Limits(-0.22, 0.30)

_FEWEST_YEARS = 3
_FEWEST_TO_COMPARE = 3
_MOST_ADDRESSES_SHOWN = 5


@dataclass(frozen=True)
class _FullFit:
    """What each peel is compared with."""

    series: Mapping[str, np.ndarray]
    parameters: Mapping[str, float]
    components: Sequence[str]

    def compared(self, peel: FittedPeel) -> RetroPeel:
        """A peel's estimates, with its last values relative to the full fit's. Their mean is Mohn's rho."""
        model = peel.model
        series = Measures(model, yearly_series(model, self.series)).at(peel.theta)
        estimates = zip(addresses_of(model), peel.theta, strict=True)
        parameters = {address: value for address, value in estimates if address not in peel.held}

        terminal = len(model.axes.year) - 1
        revisions = {name: _revision(series[name][terminal], self.series[name][terminal]) for name in series}
        for address, value in parameters.items():
            if address in self.parameters:
                revisions[address] = _revision(value, self.parameters[address])

        moved = []
        for years in sorted(model.axes.moved):
            moved.append(
                MovedYears(written=[years.first, years.last], used=[years.new_first, years.new_last])
            )
        return RetroPeel(
            last_year=peel.last_year,
            objective=peel.objective,
            observations=_observation_count(model),
            series=Series.of(model.axes.year.whole_numbers, series),
            parameters=parameters,
            moved=moved,
            emptied=[name for name in self.components if name not in model.terms],
            held=peel.held,
            revision=revisions,
        )


def check(model: Model) -> None:
    block = model.spec.one(RetroBlock)
    years = len(model.axes.year)
    if years - block.peels < _FEWEST_YEARS:
        cause = msg(
            "{peels} peels leave too few of the model's {years} years", peels=block.peels, years=years
        )
        span = None if "peels" in block.origin.defaulted else block.span_of("peels")
        raise error("too-many-peels", cause, span, msg("lower `retro.peels`"))


def analyse(study: Study) -> Outcome:
    settings = study.settings(RetroBlock)
    model = study.model
    series = Measures(model, estimated_series(model)).at(study.fit.theta)
    parameters: dict[str, float] = {}
    if not series:
        # A model with no yearly estimates, such as a stock-recruit curve, is judged by its parameters.
        parameters = dict(zip(addresses_of(model), study.fit.theta, strict=True))

    lags = late_components(study.fitted)
    full = _FullFit(series, parameters, [name for name, term in model.terms.items() if term.observed])
    examined = examined_peels(study, "retro", range(1, settings.peels + 1), lags, full.compared, RetroPeel)
    peels = [
        RetroPeel(last_year=peel.last_year, failure=peel.failure) if isinstance(peel, FailedPeel) else peel
        for peel in examined.outcomes
    ]
    fitted = [peel for peel in peels if peel.failure is None]
    revisions = _revisions_by_name([*series, *parameters], fitted)
    rho = {name: float(np.mean(list(by_year.values()))) for name, by_year in revisions.items()}

    limits = _SHORT_LIVED if settings.short_lived else _LONG_LIVED
    remarks = _remarks_on_rho(model, rho, revisions, limits)
    remarks.notes += examined.notes
    _add_remarks_on_peels(remarks, model, fitted, lags)
    failed = len(peels) - len(fitted)
    verdict = remarks.verdict(failed, len(peels), tolerated=0)

    results = Retro(
        verdict=verdict.text,
        standing=verdict.standing,
        refits=len(peels),
        failed=failed,
        of="series" if series else "parameters",
        rho=rho,
        limits=[limits.lower, limits.upper],
        peels=peels,
        late={name: DataLag(years=lag.years, season=lag.season) for name, lag in lags.items()},
    )
    return Outcome(results)


def _revision(peeled: float, full: float) -> float:
    with np.errstate(all="ignore"):
        return float(np.divide(peeled, full) - 1)


def _revisions_by_name(names: Sequence[str], peels: Sequence[RetroPeel]) -> dict[str, dict[int, float]]:
    """The revisions of each series or parameter that has any, by the peel's terminal year."""
    revisions: dict[str, dict[int, float]] = {}
    for name in names:
        for peel in peels:
            if name in peel.revision:
                revision = peel.revision[name]
                revisions.setdefault(name, {})[peel.last_year] = np.nan if revision is None else revision
    return revisions


def _observation_count(model: Model) -> int:
    return int((~np.isnan(model.observations)).sum())


def _remarks_on_rho(
    model: Model, rho: Mapping[str, float], revisions: Mapping[str, Mapping[int, float]], limits: Limits
) -> Remarks:
    """What to say of the rho of the stock's size or, where there is none, of the largest rho."""
    name = stock_size_name(model)
    if name is None or name not in rho:
        name = max(rho, key=lambda other: abs(rho[other]), default=None)

    remarks = Remarks()
    if name is not None:
        remarks.notes += _one_peel_decides(revisions[name], limits)
    if name is None or not np.isfinite(rho[name]):
        remarks.warnings.append(msg("Mohn's rho could not be computed."))
        return remarks

    if rho[name] > limits.upper:
        pattern = msg("There is a retrospective pattern: later data tend to lower the estimates.")
        remarks.warnings.append(pattern)
    elif rho[name] < limits.lower:
        pattern = msg("There is a retrospective pattern: later data tend to raise the estimates.")
        remarks.warnings.append(pattern)
    else:
        remarks.findings.append(msg("There is no strong retrospective pattern."))
    measured = msg(
        "Mohn's rho of `{name}` is {rho:+.2f} (peels: {peels}; usual limits: {lower:+.2f} to {upper:+.2f}).",
        name=name,
        rho=rho[name],
        peels=len(revisions[name]),
        lower=limits.lower,
        upper=limits.upper,
    )
    remarks.findings.append(measured)
    return remarks


def _one_peel_decides(revisions: Mapping[int, float], limits: Limits) -> list[Message]:
    """A note, if rho would be on the other side of a limit without the peel that was revised most."""
    if len(revisions) < _FEWEST_TO_COMPARE:
        return []
    worst_year = max(revisions, key=lambda year: abs(revisions[year]))
    rho = float(np.mean(list(revisions.values())))
    rho_of_rest = float(np.mean([revision for year, revision in revisions.items() if year != worst_year]))
    if limits.hold(rho) == limits.hold(rho_of_rest):
        return []
    note = msg(
        "This rests on the fit to {year}, which differs by {change:+.0%}; without it, rho is {rest:+.2f}.",
        year=worst_year,
        change=revisions[worst_year],
        rest=rho_of_rest,
    )
    return [note]


def _add_remarks_on_peels(
    remarks: Remarks, model: Model, fitted: Sequence[RetroPeel], lags: Mapping[str, Lag]
) -> None:
    """Adds what a reader must know of how the peels were made."""
    if lags:
        finding = msg(
            "The data of {names} end before the model does, and as much earlier in each peel.",
            names=list(lags),
        )
        remarks.findings.append(finding)

    filled = filled_in_last_year(model)
    if filled:
        note = msg(
            "The last year of {names} is filled in, while each peel knows the real values of its last year. "
            "Revisions may be larger than rho says.",
            names=filled,
        )
        remarks.notes.append(note)

    if fitted and fitted[-1].observations == _observation_count(model):
        remarks.notes.append(msg("The years taken off hold no observation, so the peels test little."))

    held = list(dict.fromkeys(address for peel in fitted for address in peel.held))
    if len(held) > _MOST_ADDRESSES_SHOWN:
        held = [*held[:_MOST_ADDRESSES_SHOWN], "…"]
    if held:
        note = msg("In some peels no data bear on {names}, which keep their starting values.", names=held)
        remarks.notes.append(note)


ANALYSIS = Analysis(analyse, check)
