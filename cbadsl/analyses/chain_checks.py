"""Whether the chains of the sampler have converged, and what to try if they have not."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cbadsl.language.messages import Message, msg
from cbadsl.results.sampling import WorstValue

_MOST_RHAT = 1.01
_LEAST_ESS_PER_CHAIN = 100
# Past these the draws are not merely noisy but wrong, and nothing may be computed from them.
_UNUSABLE_RHAT = 1.1
_UNUSABLE_DIVERGENCES = 0.05
_UNUSABLE_IMPOSSIBLE = 0.5
# It stands for the R-hat of chains that never move.
_RHAT_OF_STUCK_CHAINS = 999.0

ADD_PRIORS = msg("give priors or bounds to the parameters that the data barely determine")
_SMALLER_STEPS = msg(
    "raise `mcmc.target_accept`, or give priors to the parameters that the data barely determine"
)
_LONGER = msg("raise `mcmc.draws` and `mcmc.warmup`")


@dataclass(frozen=True)
class Convergence:
    """ArviZ's rank-normalised split R-hat and effective sample sizes, with one value for each quantity."""

    rhat: np.ndarray
    ess_bulk: np.ndarray
    ess_tail: np.ndarray


def convergence(values: np.ndarray) -> Convergence:
    """The diagnostics of values by chain, draw and quantity.

    They are NaN for a quantity that is fixed, unless all are: then the chains are stuck.
    """
    from cbadsl.estimation.posterior import quietly_import

    arviz = quietly_import("arviz")
    rhat, ess_bulk, ess_tail = np.full((3, values.shape[-1]), np.nan)
    with np.errstate(all="ignore"):
        varies = np.ptp(values, axis=(0, 1)) > 1e-9 * np.abs(values).max(axis=(0, 1))
        for index in np.flatnonzero(varies | ~varies.any()):
            draws = values[..., index]
            rhat[index] = _finite_or(arviz.rhat(draws), _RHAT_OF_STUCK_CHAINS)
            ess_bulk[index] = _finite_or(arviz.ess(draws, method="bulk"), 0.0)
            ess_tail[index] = _finite_or(arviz.ess(draws, method="tail", prob=(0.05, 0.95)), 0.0)
    return Convergence(rhat, ess_bulk, ess_tail)


def _finite_or(value: float, otherwise: float) -> float:
    return value if np.isfinite(value) else otherwise


@dataclass(frozen=True)
class ChainsVerdict:
    """What to say of the chains. With a `hint`, they fall short."""

    text: Message
    hint: Message | None
    # Whether intervals and projections may rest on the draws.
    is_usable: bool


@dataclass(frozen=True)
class ChainsSummary:
    """What decides whether the draws may be used."""

    chains: int
    # The draws of all the chains together.
    count: int
    most_rhat: WorstValue
    least_ess_bulk: WorstValue
    least_ess_tail: WorstValue
    divergences: int
    # The draws whose stock is negative or too small for its catches.
    impossible: int


def judge_chains(summary: ChainsSummary) -> ChainsVerdict:
    """The gravest fault of the chains, or else that they have none."""
    return _grave_fault(summary) or _lesser_fault(summary) or _no_fault(summary)


def _grave_fault(summary: ChainsSummary) -> ChainsVerdict | None:
    worst = summary.most_rhat
    if worst.value > _UNUSABLE_RHAT:
        text = msg(
            "The chains disagree, so their draws are not used: R-hat is {value:.2f} for `{name}`.",
            name=worst.name,
            value=worst.value,
        )
        return ChainsVerdict(text, ADD_PRIORS, is_usable=False)
    if summary.impossible > _UNUSABLE_IMPOSSIBLE * summary.count:
        text = msg(
            "In {bad:,} of {count:,} draws the stock is negative or too small for its catches, so none is used.",
            bad=summary.impossible,
            count=summary.count,
        )
        return ChainsVerdict(text, ADD_PRIORS, is_usable=False)
    if summary.divergences > _UNUSABLE_DIVERGENCES * summary.count:
        text = msg(
            "{bad:,} of {count:,} draws diverged, too many for the draws to be used.",
            bad=summary.divergences,
            count=summary.count,
        )
        return ChainsVerdict(text, _SMALLER_STEPS, is_usable=False)
    return None


def _lesser_fault(summary: ChainsSummary) -> ChainsVerdict | None:
    if summary.impossible:
        text = msg(
            "In {bad:,} of {count:,} draws the stock is negative or too small for its catches; they are left out.",
            bad=summary.impossible,
            count=summary.count,
        )
        return ChainsVerdict(text, ADD_PRIORS, is_usable=True)
    if summary.divergences:
        text = msg(
            "{bad:,} of {count:,} draws diverged, so the chains may have missed part of the posterior.",
            bad=summary.divergences,
            count=summary.count,
        )
        return ChainsVerdict(text, _SMALLER_STEPS, is_usable=True)
    worst = summary.most_rhat
    if worst.value > _MOST_RHAT:
        text = msg(
            "The chains do not quite agree: R-hat is {value:.3f} for `{name}`.",
            name=worst.name,
            value=worst.value,
        )
        return ChainsVerdict(text, _LONGER, is_usable=True)
    least = _least_ess(summary)
    if least.value < _LEAST_ESS_PER_CHAIN * summary.chains:
        text = msg(
            "The chains are too short: `{name}` has an effective sample size of {value:,.0f}.",
            name=least.name,
            value=least.value,
        )
        return ChainsVerdict(text, _LONGER, is_usable=True)
    return None


def _no_fault(summary: ChainsSummary) -> ChainsVerdict:
    text = msg(
        "The {chains} chains agree: R-hat is at most {rhat:.3f}, every effective sample size is at least "
        "{ess:,.0f}, and no draw diverged.",
        chains=summary.chains,
        rhat=summary.most_rhat.value,
        ess=int(_least_ess(summary).value),
    )
    return ChainsVerdict(text, None, is_usable=True)


def _least_ess(summary: ChainsSummary) -> WorstValue:
    return min(summary.least_ess_bulk, summary.least_ess_tail, key=lambda worst: worst.value)
