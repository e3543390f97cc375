"""Which analyses follow the fit, and their settings. A block of settings does not start its analysis."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, error, suggest
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span
from cbadsl.spec.keys import (
    AsWord,
    Block,
    Flag,
    Real,
    Whole,
    Words,
    key,
)

MAX_REFITS = 1_000_000


def setting(
    description: Message, default: str | None = None, *, ge: float | None = None, le: float | None = None
) -> Any:
    """Declares a key of an analysis. Only a run that makes the analysis lists its default in the report."""
    return key(description, default=default, optional=default is None, affects_numbers=False, ge=ge, le=le)


def _level() -> Any:
    """Declares the key `level`, which several analyses have."""
    return setting(msg("The confidence level of the intervals."), "95%", ge=0.5, le=0.999)


class AnalysisBlock(Block):
    """The settings of the analysis that has the block's name."""

    enters_fit = False


class ProfileBlock(AnalysisBlock):
    kind = "profile"
    summary = msg("Settings of the likelihood profiles of the `quantities`.")

    points: Whole = setting(
        msg("Roughly the number of refits on each side of the estimate."), "8", ge=3, le=500
    )
    level: Real = _level()


class McmcBlock(AnalysisBlock):
    kind = "mcmc"
    summary = msg("Settings of the sampling of the posterior.")

    chains: Whole = setting(msg("The number of chains."), "4", ge=2, le=1000)
    draws: Whole = setting(msg("The number of draws kept from each chain."), "1000", ge=10, le=MAX_REFITS)
    warmup: Whole = setting(msg("The number of draws that tune each chain."), "500", ge=10, le=MAX_REFITS)
    target_accept: Real = setting(
        msg("The sampler's acceptance rate. A higher one is slower, and diverges less."),
        "0.8",
        ge=0.5,
        le=0.999,
    )
    level: Real = _level()


class BootstrapBlock(AnalysisBlock):
    kind = "bootstrap"
    summary = msg("Settings of the bootstrap.")

    replicates: Whole = setting(msg("The number of data sets to make and fit."), "1000", ge=2, le=MAX_REFITS)
    method: Annotated[Literal["parametric", "residual"], AsWord] = setting(
        msg("Whether errors are drawn from each distribution or from the fit's residuals."), "parametric"
    )
    level: Real = _level()


class RetroBlock(AnalysisBlock):
    kind = "retro"
    summary = msg("Settings of the retrospective analysis.")

    peels: Whole = setting(msg("The number of final years to take off, one by one."), "5", ge=1, le=100)
    short_lived: Flag = setting(
        msg("Whether to judge Mohn's rho by the wider limits for short-lived species."), "false"
    )


class JitterBlock(AnalysisBlock):
    kind = "jitter"
    summary = msg("Settings of the fits from scattered starting values.")

    replicates: Whole = setting(msg("The number of starting points."), "50", ge=1, le=MAX_REFITS)
    spread: Real = setting(
        msg("The standard deviation of each start's move, as a share of the parameter's range."),
        "0.1",
        ge=1e-6,
        le=1,
    )


class HindcastBlock(AnalysisBlock):
    kind = "hindcast"
    summary = msg("Settings of the prediction of observations that are left out of the fit.")

    peels: Whole = setting(
        msg("The number of recent years with an observation to predict."), "5", ge=1, le=100
    )
    series: Words | None = setting(
        msg("The likelihood components to predict. Without it, every index of abundance.")
    )


class SelftestBlock(AnalysisBlock):
    kind = "selftest"
    summary = msg("Settings of the test on data simulated from the fit.")

    replicates: Whole = setting(msg("The number of data sets to make and fit."), "200", ge=2, le=MAX_REFITS)
    level: Real = _level()


class InfluenceBlock(AnalysisBlock):
    kind = "influence"
    summary = msg("Settings of the analysis of which data and fixed values the advice rests on.")

    refits: Whole = setting(
        msg("How many of the largest effects of each kind are confirmed by fitting again."),
        "2",
        ge=0,
        le=1000,
    )


class OsaBlock(AnalysisBlock):
    kind = "osa"
    summary = msg("Settings of the one-step-ahead residuals.")

    significance: Real = setting(
        msg("The chance that a right model fails any of the tests."), "5%", ge=0.001, le=0.5
    )


class LeaveoutBlock(AnalysisBlock):
    kind = "leaveout"
    summary = msg("Settings of the fits without each survey in turn.")

    series: Words | None = setting(
        msg("The surveys or likelihood components to leave out. Without it, every survey and index.")
    )


ANALYSES: dict[str, type[AnalysisBlock]] = {
    block.kind: block
    for block in (
        ProfileBlock,
        McmcBlock,
        BootstrapBlock,
        RetroBlock,
        JitterBlock,
        HindcastBlock,
        SelftestBlock,
        OsaBlock,
        LeaveoutBlock,
        InfluenceBlock,
    )
}


def unknown_analysis(name: str, span: Span | None = None) -> InputError:
    cause = msg("there is no analysis called `{name}`", name=name)
    return error("unknown-analysis", cause, span, suggest(name, ANALYSES))


def _analysis_names(value: s.Expr) -> tuple[str, ...]:
    """Reads the name of an analysis, or a list of them."""
    names = []
    for item in s.items_of(value):
        name = item.value if isinstance(item, s.Text) else item.span.text
        if name not in ANALYSES:
            raise unknown_analysis(name, item.span)
        names.append(name)
    return tuple(names)


class AnalysesBlock(Block):
    kind = "analyses"
    summary = msg("The analyses that every run makes. `--with` adds others.")
    enters_fit = False

    run: Annotated[tuple[str, ...], BeforeValidator(_analysis_names)] | None = setting(
        msg(
            "A list of any of profile, mcmc, bootstrap, retro, jitter, hindcast, selftest, osa, leaveout "
            "and influence."
        )
    )


class QuantitiesBlock(Block):
    kind = "quantities"
    summary = msg("Named single values whose uncertainty is shown, such as `final = ssb[last_year]`.")
    holds = frozenset({"entries"})
    enters_fit = False


COMMON = (AnalysesBlock, QuantitiesBlock, *ANALYSES.values())
