"""The posterior: several chains of the No-U-Turn sampler, the checks on them, and a file that ArviZ opens."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cbadsl.analyses.lower_minimum import look_for_lower_minimum
from cbadsl.analyses.priors import implied_priors
from cbadsl.analyses.spread import describe_spread, stocks_of
from cbadsl.analyses.study import Outcome, Study
from cbadsl.estimation.fitted import Fitted
from cbadsl.language.errors import Problem, error
from cbadsl.language.messages import Message, msg
from cbadsl.model.model import Model
from cbadsl.replicates import Rows, Streams
from cbadsl.spec.blocks.analyses import McmcBlock

if TYPE_CHECKING:
    from cbadsl.estimation.posterior import Posterior

DRAWS_FILE = "posterior.nc"
MOST_RHAT, LEAST_ESS_PER_CHAIN = 1.01, 100
# Past these the draws are not merely noisy but wrong, and nothing may be computed from them.
_UNUSABLE_RHAT, _UNUSABLE_DIVERGENCES = 1.1, 0.05
_MOST_VALUES = 100_000_000
_TRACE_POINTS = 250


@dataclass(frozen=True)
class _Chains:
    posterior: Posterior
    streams: Streams
    draws: int
    warmup: int
    target_accept: float

    def __call__(self, numbers: range) -> Rows:
        seeds = [int(self.streams(number).integers(2**63)) for number in numbers]
        chains = [self.posterior.chain(seed, self.draws, self.warmup, self.target_accept) for seed in seeds]
        rows = {key: np.array([chain.statistics[key] for chain in chains]) for key in chains[0].statistics}
        return rows | {"theta": np.array([chain.theta for chain in chains])}


def check(model: Model) -> None:
    if find_spec("nutpie") is None:
        raise error(
            "mcmc-unavailable",
            msg("`mcmc` needs the sampler nutpie, which is not installed"),
            hint=msg("run `pip install nutpie h5netcdf h5py`, or install cbadsl with its `mcmc` extra"),
        )
    block = model.context.spec.one(McmcBlock)
    most = _MOST_VALUES // (block.chains * (len(model.start) + 5 * len(model.context.axes.year)))
    if block.draws > most:
        cause = msg("so many draws would not fit in memory: each chain may have {most:,}", most=most)
        raise error("too-large", cause, block.span_of("draws"))


def analyse(study: Study) -> Outcome:
    from cbadsl.estimation.posterior import Posterior, SamplerFailure

    fitted, block, priors = study.fitted, study.settings(McmcBlock), implied_priors(study.fitted)
    results: dict[str, Any] = {
        **{name: getattr(block, name) for name in ("chains", "draws", "warmup", "target_accept")},
        "priors": {prior.parameter.address: prior.entry() for prior in priors},
    }
    in_logarithm = np.concatenate([np.full(p.parameter.start.size, p.flat_in_logarithm) for p in priors])
    posterior = Posterior(
        study.objective, study.fit, in_logarithm, block.chains * (block.draws + block.warmup)
    )
    work = _Chains(posterior, study.streams("mcmc"), block.draws, block.warmup, block.target_accept)
    try:
        statistics = study.replicates("mcmc", work, block.chains)
    except SamplerFailure:
        verdict = msg("The sampler found no place near the estimates where the posterior is defined.")
        return Outcome(results | _judged(fitted, verdict, _ADD_PRIORS))

    thetas = statistics.pop("theta").reshape(block.chains * block.draws, -1)
    (series, possible), years = stocks_of(fitted, thetas), fitted.model.context.axes.year.labels
    look_for_lower_minimum(study, "mcmc", thetas[possible])
    names = [*study.fit.space.addresses, *(f"{name}[{year}]" for name in series for year in years)]
    values = np.hstack([thetas, *series.values()]).reshape(block.chains, block.draws, -1)
    checks = convergence(values)
    worst, least = int(np.nanargmax(checks["rhat"])), int(np.nanargmin(checks["ess_bulk"]))
    results |= {
        "most_rhat": {"name": names[worst], "value": checks["rhat"][worst]},
        "least_ess_bulk": {"name": names[least], "value": checks["ess_bulk"][least]},
        "least_ess_tail": {
            "name": names[np.nanargmin(checks["ess_tail"])],
            "value": np.nanmin(checks["ess_tail"]),
        },
        "divergences": int(statistics["diverging"].sum()),
        "at_most_depth": int(statistics["reached_max_treedepth"].sum()),
        "impossible": int((~possible).sum()),
        "file": DRAWS_FILE,
    }
    step = -(-block.draws // _TRACE_POINTS)
    results["traces"] = {"every": step, "values": {names[i]: values[:, ::step, i] for i in (worst, least)}}
    usable, verdict, hint = _verdict(results)
    results |= _judged(fitted, verdict, hint)
    if usable:
        columns = {key: column[: thetas.shape[1]] for key, column in checks.items()}
        results |= describe_spread(
            fitted, thetas[possible], {k: v[possible] for k, v in series.items()}, block.level, **columns
        )
    return Outcome(
        results,
        thetas[possible] if usable else None,
        {DRAWS_FILE: _netcdf(fitted, thetas, series, statistics)},
    )


def convergence(values: np.ndarray) -> dict[str, np.ndarray]:
    """ArviZ's rank-normalised split R-hat and effective sample sizes, for values by chain, draw and quantity.

    They are NaN for a quantity that is fixed, unless all are: then the chains are stuck.
    """
    from cbadsl.estimation.posterior import quietly_import

    arviz, found = quietly_import("arviz"), np.full((3, values.shape[-1]), np.nan)
    with np.errstate(all="ignore"):
        varies = np.ptp(values, axis=(0, 1)) > 1e-9 * np.abs(values).max(axis=(0, 1))
        for index in np.flatnonzero(varies | ~varies.any()):
            draws = values[..., index]
            found[:, index] = (
                arviz.rhat(draws),
                arviz.ess(draws, method="bulk"),
                arviz.ess(draws, method="tail", prob=(0.05, 0.95)),
            )
            found[:, index] = np.where(np.isfinite(found[:, index]), found[:, index], (999.0, 0.0, 0.0))
    return dict(zip(("rhat", "ess_bulk", "ess_tail"), found, strict=True))


_ADD_PRIORS = msg("give priors or bounds to the parameters that the data barely determine")
_SMALLER_STEPS = msg(
    "raise `mcmc.target_accept`, or give priors to the parameters that the data barely determine"
)
_LONGER = msg("raise `mcmc.draws` and `mcmc.warmup`")


def _verdict(found: dict[str, Any]) -> tuple[bool, Message, Message | None]:
    """Whether the draws may be used, what to say of them, and what to try if they fall short."""
    count, worst, divergences = found["chains"] * found["draws"], found["most_rhat"], found["divergences"]
    least = min(found["least_ess_bulk"], found["least_ess_tail"], key=lambda entry: entry["value"])
    if worst["value"] > _UNUSABLE_RHAT:
        text = msg(
            "The chains disagree, so their draws are not used: R-hat is {value:.2f} for `{name}`.", **worst
        )
        return False, text, _ADD_PRIORS
    if found["impossible"] > count / 2:
        text = msg(
            "In {bad:,} of {count:,} draws the stock is negative or too small for its catches, so none is used.",
            bad=found["impossible"],
            count=count,
        )
        return False, text, _ADD_PRIORS
    if divergences > _UNUSABLE_DIVERGENCES * count:
        text = msg(
            "{bad:,} of {count:,} draws diverged, too many for the draws to be used.",
            bad=divergences,
            count=count,
        )
        return False, text, _SMALLER_STEPS
    if found["impossible"]:
        text = msg(
            "In {bad:,} of {count:,} draws the stock is negative or too small for its catches; they are left out.",
            bad=found["impossible"],
            count=count,
        )
        return True, text, _ADD_PRIORS
    if divergences:
        text = msg(
            "{bad:,} of {count:,} draws diverged, so the chains may have missed part of the posterior.",
            bad=divergences,
            count=count,
        )
        return True, text, _SMALLER_STEPS
    if worst["value"] > MOST_RHAT:
        return (
            True,
            msg("The chains do not quite agree: R-hat is {value:.3f} for `{name}`.", **worst),
            _LONGER,
        )
    if least["value"] < LEAST_ESS_PER_CHAIN * found["chains"]:
        text = msg(
            "The chains are too short: `{name}` has an effective sample size of {value:,.0f}.", **least
        )
        return True, text, _LONGER
    text = msg(
        "The {chains} chains agree: R-hat is at most {rhat:.3f}, every effective sample size is at least "
        "{ess:,.0f}, and no draw diverged.",
        chains=found["chains"],
        rhat=worst["value"],
        ess=int(least["value"]),
    )
    return True, text, None


def _judged(fitted: Fitted, verdict: Message, hint: Message | None) -> dict[str, Any]:
    if hint:
        fitted.warnings.append(Problem("mcmc-not-converged", verdict, None, hint))
    return {"verdict": verdict, "standing": "warning" if hint else "good", "hint": hint}


def _netcdf(fitted: Fitted, thetas: np.ndarray, series: dict[str, np.ndarray], statistics: Rows) -> bytes:
    """Each parameter under its address and each series as `series.NAME`, in the units of results.json."""
    import xarray

    chains, draws = statistics["diverging"].shape
    coordinates = {"chain": np.arange(chains), "draw": np.arange(draws)}
    ends = np.cumsum([parameter.start.size for parameter in fitted.model.parameters])
    arrays = [
        (parameter.address, parameter.dims, values)
        for parameter, values in zip(
            fitted.model.parameters, np.split(thetas, ends[:-1], axis=1), strict=True
        )
    ]
    years = fitted.model.context.axes.year
    arrays += [(f"series.{name}", (years,), values) for name, values in series.items()]
    posterior = xarray.Dataset(coords=coordinates, attrs={"inference_library": "nutpie"})
    for address, dims, values in arrays:
        # Parameters run over different years and ages, and a file's dimension has one set of labels.
        labels = {dim.name if dim == years else f"{address}.{dim.name}": list(dim.labels) for dim in dims}
        shaped = values.reshape(chains, draws, *map(len, dims))
        posterior[address] = xarray.DataArray(shaped, coordinates | labels, [*coordinates, *labels])
    recorded = xarray.Dataset(
        {key: (("chain", "draw"), rows) for key, rows in statistics.items()}, coordinates
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / DRAWS_FILE
        posterior.to_netcdf(path, group="posterior", engine="h5netcdf")
        recorded.to_netcdf(path, mode="a", group="sample_stats", engine="h5netcdf")
        return path.read_bytes()
