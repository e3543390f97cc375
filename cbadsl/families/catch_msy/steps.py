"""Catch-MSY's passes, what the kept pairs say, and the catch that follows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cbadsl.estimation.fitted import Fitted
from cbadsl.estimation.settings import RunFailure
from cbadsl.families.catch_msy.blocks import CatchMsyBlock
from cbadsl.families.catch_msy.equations import CatchMsy
from cbadsl.families.catch_msy.results import (
    AssumedRange,
    CatchMsySection,
    DrawnRange,
    GeometricMean,
    Histogram,
    KeptPairs,
    SamplingPass,
)
from cbadsl.families.catch_msy.viable_pairs import Pass, Sampler
from cbadsl.graph.values import start_value
from cbadsl.language.errors import Problem
from cbadsl.language.messages import Message, msg
from cbadsl.language.spelling import spell
from cbadsl.recording.family_steps import FamilySteps
from cbadsl.recording.provenance import seed_of
from cbadsl.recording.recorder import Recorder
from cbadsl.results.advice import Advice
from cbadsl.results.reference_points import ReferencePointEntry
from cbadsl.results.values import numbers

# With fewer kept pairs than this there is no answer.
_LEAST_PAIRS = 10
# With fewer than this there is a warning.
_FEW_PAIRS = 200
_PAIRS_SHOWN = 1500
_HISTOGRAM_BINS = 30
# The range of r is too narrow for a second pass if its upper end is under this multiple of its lower.
_NARROW_R = 1.5


@dataclass(frozen=True)
class _Summary:
    """A geometric mean, with two standard deviations of the logarithm to either side."""

    value: float
    lower: float
    upper: float
    log_sd: float


def record_family_sections(fitted: Fitted, recorder: Recorder) -> Mapping[str, float]:
    """Draws the pairs, and records them, MSY and the advice. Returns the values of `msy`, `msy.lower` and so on."""
    sampler = Sampler(fitted.model, seed_of(fitted))
    stock = sampler.stock
    section = _assumptions(fitted, stock, sampler.seed)
    recorder.add_family_section(section)

    r_range = stock.ranges["r"]
    k_range = stock.ranges["k"]
    for number in range(1, stock.block.passes + 1):
        fitted.settings.progress(msg("Drawing pairs of r and k, pass {number}", number=number))
        drawn = sampler.draw(r_range, k_range, number)
        # A pass is recorded before it is checked, so that the report of a failure can show it.
        section = section.updated(passes=[*section.passes, _describe_pass(sampler, drawn)])
        recorder.add_family_section(section)
        _check_pairs_kept(fitted, sampler, drawn, number)
        r_range, k_range = sampler.narrowed(drawn)
    _warn_of_narrow_r(fitted, stock)

    # The last pass gives the answer.
    of_each_pair = sampler.estimates(drawn)
    supplied = _supplied_values(of_each_pair)
    advice = _advice(fitted, stock, supplied, drawn.kept)
    histograms = {name: _histogram(of_each_pair[name]) for name in ("r", "k", "msy")}
    recorder.add_family_section(
        section.updated(estimates=section.passes[-1].estimates, histograms=histograms)
    )
    recorder.add(reference_points={"msy": _msy_point(supplied)}, advice=[advice])
    return supplied


def _assumptions(fitted: Fitted, stock: CatchMsy, seed: int) -> CatchMsySection:
    """The section before any pair is drawn."""
    ranges = {}
    for name, ends in stock.ranges.items():
        is_default = f"catch_msy.{name}" in fitted.model.defaults
        ranges[name] = AssumedRange(lower=ends.lower, upper=ends.upper, default=is_default)
    block = stock.block
    return CatchMsySection(
        year=stock.years.whole_numbers,
        catch=numbers(start_value(stock.catch)),
        ranges=ranges,
        seed=seed,
        draws=block.draws,
        starts=block.starts,
        start_step=block.start_step,
        process_sd=block.process_sd,
        pairs=block.pairs,
        resilience=block.resilience,
    )


def _describe_pass(sampler: Sampler, drawn: Pass) -> SamplingPass:
    estimates = {}
    if drawn.kept >= _LEAST_PAIRS:
        for name, values in sampler.estimates(drawn).items():
            summary = _summarise(values)
            estimates[name] = GeometricMean(
                value=summary.value, lower=summary.lower, upper=summary.upper, log_sd=summary.log_sd
            )
    return SamplingPass(
        r=DrawnRange(lower=drawn.r_range.lower, upper=drawn.r_range.upper),
        k=DrawnRange(lower=drawn.k_range.lower, upper=drawn.k_range.upper),
        kept=drawn.kept,
        sample=KeptPairs(r=numbers(drawn.r[:_PAIRS_SHOWN]), k=numbers(drawn.k[:_PAIRS_SHOWN])),
        estimates=estimates,
    )


def _summarise(values: np.ndarray) -> _Summary:
    logarithms = np.log(values)
    mean = logarithms.mean()
    sd = logarithms.std(ddof=1)
    return _Summary(value=np.exp(mean), lower=np.exp(mean - 2 * sd), upper=np.exp(mean + 2 * sd), log_sd=sd)


def _supplied_values(of_each_pair: Mapping[str, np.ndarray]) -> dict[str, float]:
    """What `msy`, `msy.lower`, `msy.upper` and the like stand for in the file's formulas."""
    supplied = {}
    for name, values in of_each_pair.items():
        summary = _summarise(values)
        supplied[name] = summary.value
        supplied[f"{name}.lower"] = summary.lower
        supplied[f"{name}.upper"] = summary.upper
    return supplied


def _histogram(values: np.ndarray) -> Histogram:
    counts, edges = np.histogram(values, _HISTOGRAM_BINS, (0.99 * values.min(), 1.01 * values.max()))
    return Histogram(edges=numbers(edges), shares=numbers(counts / len(values)))


def _msy_point(supplied: Mapping[str, float]) -> ReferencePointEntry:
    return ReferencePointEntry(
        f=supplied["f_msy"], ssb=supplied["b_msy"], yield_=supplied["msy"], role=None, definition="r * k / 4"
    )


def _check_pairs_kept(fitted: Fitted, sampler: Sampler, drawn: Pass, number: int) -> None:
    """Fails if a pass kept too few pairs for an answer, and warns if it kept too few for a steady one."""
    if drawn.kept >= _FEW_PAIRS:
        return
    block = sampler.block
    hint = _why_rejected(sampler.rejections(drawn, number))
    if drawn.kept < _LEAST_PAIRS:
        cause = msg(
            "pass {number} kept {kept} of {pairs:,} pairs of r and k, too few to estimate MSY",
            kept=drawn.kept,
            pairs=block.pairs,
            number=number,
        )
        raise RunFailure(Problem("no-viable-pairs", cause, block.origin.span, hint))
    cause = msg(
        "pass {number} kept only {kept} of {pairs:,} pairs of r and k, so the results change with the seed",
        kept=drawn.kept,
        pairs=block.pairs,
        number=number,
    )
    fitted.warnings.append(Problem("few-viable-pairs", cause, block.origin.span, hint))


def _why_rejected(shares: Mapping[str, float]) -> Message:
    return msg(
        "of the trials, {collapsed:.0%} collapsed, {over_k:.0%} rose over k, {too_low:.0%} ended under the "
        "final range, {too_high:.0%} ended over it and {keep_if:.0%} failed `keep_if`: "
        "check the ranges of r, k and depletion, or draw more `pairs`",
        keep_if=shares.get("keep_if", 0.0),
        collapsed=shares["collapsed"],
        over_k=shares["over_k"],
        too_low=shares["too_low"],
        too_high=shares["too_high"],
    )


def _warn_of_narrow_r(fitted: Fitted, stock: CatchMsy) -> None:
    r = stock.ranges["r"]
    if stock.block.passes > 1 and r.upper < _NARROW_R * r.lower:
        cause = msg(
            "r's range is too narrow for a second pass, which then cuts the range of k and may pass that of r"
        )
        fitted.warnings.append(Problem("narrow-r", cause, stock.block.origin.span, msg("set `passes = 1`")))


def _advice(fitted: Fitted, stock: CatchMsy, supplied: Mapping[str, float], kept: int) -> Advice:
    """The catch that the file's `advised_catch` gives, for the year after the last."""
    catch = float(fitted.evaluate({"catch": stock.values.node("advised_catch")}, supplied)["catch"])
    if not 0 <= catch < np.inf:
        cause = msg("`advised_catch` is negative or not finite")
        raise RunFailure(Problem("bad-advice", cause, stock.block.span_of("advised_catch")))
    return Advice(
        name="cba",
        year=stock.years.last + 1,
        f=None,
        catch=catch,
        risk=None,
        cap=None,
        cap_reason=None,
        capped_catch=catch,
        steps=_explain_advice(stock.block, supplied, kept, catch),
    )


def _explain_advice(
    block: CatchMsyBlock, supplied: Mapping[str, float], kept: int, catch: float
) -> list[Message]:
    """The steps from the pairs to the catch, in words."""
    return [
        msg(
            "{kept:,} of {pairs:,} pairs of r and k could have yielded the catches.",
            kept=kept,
            pairs=block.pairs,
        ),
        msg(
            "Their geometric mean of MSY is {msy:,.0f} t. Two standard deviations of ln MSY to either side "
            "give {lower:,.0f} and {upper:,.0f} t.",
            msy=supplied["msy"],
            lower=supplied["msy.lower"],
            upper=supplied["msy.upper"],
        ),
        msg(
            "The acceptable catch is `{rule}`: {catch:,.0f} t.", rule=spell(block.advised_catch), catch=catch
        ),
    ]


STEPS: FamilySteps = record_family_sections
