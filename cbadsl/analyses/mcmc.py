"""The posterior, drawn by several chains of the No-U-Turn sampler."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from cbadsl.analyses.chain_checks import ADD_PRIORS, ChainsSummary, ChainsVerdict, convergence, judge_chains
from cbadsl.analyses.draws_file import DRAWS_FILE, draws_file
from cbadsl.analyses.lower_minimum import look_for_lower_minimum
from cbadsl.analyses.priors import ImpliedPrior, implied_priors
from cbadsl.analyses.rows import stacked
from cbadsl.analyses.spread import Stocks, parameter_spreads, series_spreads, stocks_of
from cbadsl.analyses.study import Analysis, Outcome, Study
from cbadsl.language.errors import Problem, error
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.replicates import Rows, Streams
from cbadsl.results.sampling import Mcmc, Traces, WorstValue
from cbadsl.results.values import rows
from cbadsl.spec.blocks.analyses import McmcBlock

# It loads CasADi, which `check` does not need.
if TYPE_CHECKING:
    from cbadsl.estimation.posterior import Posterior

# The sampler, and what writes its draws to a file once it has finished.
_PACKAGES = ("nutpie", "h5netcdf", "h5py")
# The draws of every parameter and of the series must fit in memory.
_MOST_VALUES = 100_000_000
_USUAL_NUMBER_OF_SERIES = 5
_TRACE_POINTS = 250


@dataclass(frozen=True)
class _Chains:
    """The work of the replicates: each runs one chain, and gives `theta` and the sampler's statistics."""

    posterior: Posterior
    streams: Streams
    draws: int
    warmup: int
    target_accept: float

    def __call__(self, numbers: range) -> Rows:
        chains = []
        for number in numbers:
            seed = int(self.streams(number).integers(2**63))
            chain = self.posterior.chain(seed, self.draws, self.warmup, self.target_accept)
            chains.append(chain.statistics | {"theta": chain.theta})
        return stacked(chains)


def check(model: Model) -> None:
    missing = [name for name in _PACKAGES if find_spec(name) is None]
    if missing:
        raise error(
            "mcmc-unavailable",
            msg("`mcmc` needs packages that are not installed: {packages}", packages=", ".join(missing)),
            hint=msg("run `pip install nutpie h5netcdf h5py`, or install cbadsl with its `mcmc` extra"),
        )
    block = model.spec.one(McmcBlock)
    values_per_draw = len(model.start) + _USUAL_NUMBER_OF_SERIES * len(model.axes.year)
    most = _MOST_VALUES // (block.chains * values_per_draw)
    if block.draws > most:
        cause = msg("so many draws would not fit in memory: each chain may have {most:,}", most=most)
        raise error("too-large", cause, block.span_of("draws"))


def analyse(study: Study) -> Outcome:
    from cbadsl.estimation.posterior import SamplerFailure

    settings = study.settings(McmcBlock)
    priors = implied_priors(study.fitted)
    posterior = _posterior(study, priors, draws=settings.chains * (settings.draws + settings.warmup))
    work = _Chains(posterior, study.streams("mcmc"), settings.draws, settings.warmup, settings.target_accept)
    try:
        statistics = study.replicates("mcmc", work, settings.chains)
    except SamplerFailure:
        text = msg("The sampler found no place near the estimates where the posterior is defined.")
        verdict = ChainsVerdict(text, ADD_PRIORS, is_usable=False)
        _warn_if_short(study, verdict)
        return Outcome(_settings_and_verdict(settings, priors, verdict))

    thetas = statistics.pop("theta").reshape(settings.chains * settings.draws, -1)
    return _outcome_of_draws(study, settings, priors, thetas, statistics)


def _posterior(study: Study, priors: Sequence[ImpliedPrior], draws: int) -> Posterior:
    from cbadsl.estimation.posterior import Posterior

    by_estimate = [np.full(prior.parameter.start.size, prior.flat_in_logarithm) for prior in priors]
    flat_in_logarithm = study.objective.own_elements(np.concatenate(by_estimate))
    if study.marginal is None:
        return Posterior(study.objective, study.fit, flat_in_logarithm, draws)
    from cbadsl.estimation.laplace.posterior import StatePosterior

    return StatePosterior(study.joint, study.marginal, study.fit.searched, flat_in_logarithm, draws)


def _outcome_of_draws(
    study: Study, settings: McmcBlock, priors: Sequence[ImpliedPrior], thetas: np.ndarray, statistics: Rows
) -> Outcome:
    """Checks the chains and sums up their draws. `thetas` has a row for each draw, chain after chain."""
    stocks = stocks_of(study.fitted, thetas)
    kept_thetas = thetas[stocks.is_possible]
    look_for_lower_minimum(study, "mcmc", kept_thetas)

    # The chains must agree on every year of every series, as well as on the parameters.
    names = _names_checked(study, stocks)
    values = np.hstack([thetas, *stocks.series.values()]).reshape(settings.chains, settings.draws, -1)
    checks = convergence(values)
    at_most_rhat = int(np.nanargmax(checks.rhat))
    at_least_bulk = int(np.nanargmin(checks.ess_bulk))
    at_least_tail = int(np.nanargmin(checks.ess_tail))
    summary = ChainsSummary(
        chains=settings.chains,
        count=len(thetas),
        most_rhat=WorstValue(name=names[at_most_rhat], value=checks.rhat[at_most_rhat]),
        least_ess_bulk=WorstValue(name=names[at_least_bulk], value=checks.ess_bulk[at_least_bulk]),
        least_ess_tail=WorstValue(name=names[at_least_tail], value=checks.ess_tail[at_least_tail]),
        divergences=int(statistics["diverging"].sum()),
        impossible=len(thetas) - len(kept_thetas),
    )
    verdict = judge_chains(summary)
    _warn_if_short(study, verdict)

    results = _settings_and_verdict(settings, priors, verdict).updated(
        most_rhat=summary.most_rhat,
        least_ess_bulk=summary.least_ess_bulk,
        least_ess_tail=summary.least_ess_tail,
        divergences=summary.divergences,
        at_most_depth=int(statistics["reached_max_treedepth"].sum()),
        impossible=summary.impossible,
        file=DRAWS_FILE,
        traces=_traces(names, values, [at_most_rhat, at_least_bulk]),
    )
    files = {DRAWS_FILE: draws_file(study.model, thetas, stocks.series, statistics)}
    if not verdict.is_usable:
        return Outcome(results, files=files)

    # The parameters come first among the quantities that were checked.
    diagnostics = {"rhat": checks.rhat, "ess_bulk": checks.ess_bulk, "ess_tail": checks.ess_tail}
    results = results.updated(
        level=settings.level,
        parameters=parameter_spreads(study.model, kept_thetas, settings.level, diagnostics),
        series=series_spreads(stocks, stocks.is_possible, settings.level),
    )
    return Outcome(results, kept_thetas, files)


def _names_checked(study: Study, stocks: Stocks) -> list[str]:
    names = list(study.fit.space.addresses)
    for name in stocks.series:
        names += [f"{name}[{year}]" for year in study.model.axes.year.labels]
    return names


def _traces(names: Sequence[str], values: np.ndarray, shown: Sequence[int]) -> Traces:
    """The thinned paths of the quantities at the positions `shown`, from values by chain, draw and quantity."""
    every = math.ceil(values.shape[1] / _TRACE_POINTS)
    return Traces(every=every, values={names[index]: rows(values[:, ::every, index]) for index in shown})


def _warn_if_short(study: Study, verdict: ChainsVerdict) -> None:
    if verdict.hint is not None:
        study.fitted.warnings.append(Problem("mcmc-not-converged", verdict.text, None, verdict.hint))


def _settings_and_verdict(
    settings: McmcBlock, priors: Sequence[ImpliedPrior], verdict: ChainsVerdict
) -> Mcmc:
    """The part of the section that is there even if the sampler could not start."""
    return Mcmc(
        verdict=verdict.text,
        standing="good" if verdict.hint is None else "warning",
        hint=verdict.hint,
        chains=settings.chains,
        draws=settings.draws,
        warmup=settings.warmup,
        target_accept=settings.target_accept,
        priors={prior.parameter.address: prior.described() for prior in priors},
    )


ANALYSIS = Analysis(analyse, check)
