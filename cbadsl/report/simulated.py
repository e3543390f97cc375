"""Simulated catches and risks, written with no more digits than their replicates support."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from cbadsl.language.messages import Message, msg
from cbadsl.report.arithmetic import known
from cbadsl.report.digits import magnitude, percent
from cbadsl.report.status import is_capped
from cbadsl.results.advice import Advice
from cbadsl.results.projection import CatchOption, ProjectionResults

# A normal variable's 95% range, as a multiple of the range from its 5th to its 95th percentile.
_RANGE_FROM_PERCENTILES = 1.96 / 1.645
# No risk is said to be smaller than this, however many replicates there are.
_SMALLEST_RISK = 0.001
_MOST_DECIMALS = 6


def rounded_catch(catch: float, error: float, bounds: Iterable[float] = ()) -> float:
    """A catch rounded at the first digit of its `error`, which is half the width of its 95% range.

    It keeps further digits if it would otherwise pass one of the `bounds`, such as a cap, or become 0.
    """
    if error < 1:
        return catch
    bounds = [0, *bounds]
    for decimals in range(-magnitude(error), _MOST_DECIMALS):
        shown = round(catch, decimals)
        if all((shown > bound) == (catch > bound) for bound in bounds):
            return float(shown)
    return catch


def shown_catch(advice: Advice, catch: float | None) -> float | None:
    """One of a rule's catches, such as that of a later year. It has the relative error of the first year's."""
    spread = advice.simulation_error
    if catch is None or spread is None or spread.lower is None or spread.upper is None:
        return catch
    error = (spread.upper - spread.lower) / 2
    bounds = known([advice.cap, advice.overfishing_limit])
    if advice.catch and catch != advice.catch:
        return rounded_catch(catch, error * catch / advice.catch, bounds)
    # A range that is lopsided must still hold the figure that is shown.
    return rounded_catch(catch, error, [*bounds, spread.lower, spread.upper])


def shown_cba(advice: Advice) -> float | None:
    """The CBA, as the summary and the advice sheet give it."""
    return shown_catch(advice, advice.catch)


def shown_recommendation(advice: Advice) -> float | None:
    """The CBA after any declared cap. A cap is a decision, and is not rounded."""
    return advice.capped_catch if is_capped(advice) else shown_cba(advice)


def shown_range(advice: Advice) -> tuple[float, float] | None:
    """The CBA's simulation error, rounded outward so that it holds the CBA that is shown."""
    spread = advice.simulation_error
    if spread is None or spread.lower is None or spread.upper is None:
        return None
    error = (spread.upper - spread.lower) / 2
    if error < 1:
        return spread.lower, spread.upper
    step = 10.0 ** magnitude(error)
    return step * math.floor(spread.lower / step), step * math.ceil(spread.upper / step)


def shown_option(
    projection: ProjectionResults, option: CatchOption, year: int, advice: Advice | None
) -> float | None:
    """An option's mean catch in a year. Its error follows from the spread among the replicates."""
    index = projection.years.index(year)
    catch = option.catch.mean[index]
    lower = option.catch.lower[index]
    upper = option.catch.upper[index]
    if catch is None or lower is None or upper is None:
        return catch
    if advice and advice.catch is not None and math.isclose(catch, advice.catch, rel_tol=1e-6):
        return shown_cba(advice)
    error = (upper - lower) / 2 * _RANGE_FROM_PERCENTILES / math.sqrt(projection.replicates)
    return rounded_catch(catch, error, known([advice.cap]) if advice else ())


def shown_parts(whole: float, parts: Sequence[float]) -> list[float]:
    """Parts, such as the fleets' catches, rounded so that they add up to the `whole` that is shown."""
    if not sum(parts) or whole != round(whole):
        return list(parts)
    scaled = [part * whole / sum(parts) for part in parts]
    zeros = len(f"{whole:.0f}") - len(f"{whole:.0f}".rstrip("0"))
    # Even the smallest part keeps two digits.
    decimals = -min(zeros, magnitude(min(part for part in scaled if part > 0)) - 1) if whole else 0
    shown = [float(round(part, decimals)) for part in scaled]
    shown[scaled.index(max(scaled))] += whole - sum(shown)
    return shown


def is_random(projection: ProjectionResults) -> bool:
    """Whether its replicates differ from one another."""
    series = [values for option in projection.options for values in (option.ssb, option.catch)]
    return any(values.lower != values.upper for values in series)


def risk_in_words(risk: float | None, replicates: int | None) -> Message:
    """A risk. That no replicate met a condition shows only that it is rare. Without `replicates`, none is random."""
    if risk is None or replicates is None:
        return percent(risk)
    least = max(_SMALLEST_RISK, math.ceil(1000 / replicates) / 1000)
    # One replicate in 400, as "0.2%", would seem safer than none, which is "less than 0.3%".
    if risk < least:
        return msg("less than {risk}", risk=percent(least))
    if round(1 - risk, 9) < least:
        return msg("more than {risk}", risk=percent(1 - least))
    return Message("{risk:.1%}", {"risk": risk})
