"""ASAP's projection, which gives the recruits and a harvest rule for each year."""

from __future__ import annotations

from enum import IntEnum

from cbadsl.dimensions import Role
from cbadsl.importers.asap.conversion import Conversion
from cbadsl.importers.asap.dat import Projection
from cbadsl.importers.builder import (
    AGE,
    LAST_YEAR,
    YEAR,
    Formula,
    Symbol,
    between,
    block,
    call,
    key,
    list_of,
    number,
    runs,
    when,
)
from cbadsl.importers.fields import Numbers
from cbadsl.language.messages import msg
from cbadsl.language.syntax import Statement

# The columns of the projection's table.
_YEAR_COLUMN = 0
_RECRUITS_COLUMN = 1
_RULE_COLUMN = 2
_TARGET_COLUMN = 3
_FBAR = Symbol("summary").dot("f")


class _Rule(IntEnum):
    """What sets the fishing in a year, by ASAP's code."""

    CATCH = 1
    SPR = 2
    MSY = 3
    CURRENT_F = 4
    FULL_F = 5


def write_projection(
    conversion: Conversion, fleets: list[Symbol], msy: Symbol, assumptions: list[Statement]
) -> None:
    """Adds the `projection` block. A first rule that gives way to another becomes that of the interim years."""
    projection = conversion.dat.projection
    years = projection.table[:, _YEAR_COLUMN]
    years.require(years.values == projection.years, msg("there must be one row for each year, in order"))
    codes = projection.table[:, _RULE_COLUMN].whole(1, len(_Rule))
    rules = [_Rule(int(code)) for code in codes.values]
    per_full_f = _write_fbar_per_full_f(conversion, fleets) if _Rule.FULL_F in rules else None
    targets = projection.table[:, _TARGET_COLUMN]
    yearly_options = [_option(rule, targets[row], msy, per_full_f) for row, rule in enumerate(rules)]
    periods = list(runs(projection.years, yearly_options))

    keys = [
        key("years", between(LAST_YEAR + 1, LAST_YEAR + len(projection.years))),
        key("replicates", 1),
        key("recruits", _recruits(projection)),
    ]
    if len(periods) > 1:
        interim_years, interim_option = periods.pop(0)
        keys.append(key("interim_catch" if rules[0] is _Rule.CATCH else "interim_f", interim_option))
        keys.append(key("interim_years", len(interim_years)))
    if len(periods) > 1:
        next_years, _ = periods[0]
        note = msg(
            "The order of the projection's rules from {year} on. Each is projected as an option of its own.",
            year=next_years[0],
        )
        conversion.draft.left_out.append(note)
    distinct_options = dict.fromkeys(option for _, option in periods)
    keys.append(key("options", list_of(distinct_options)))
    about = msg("As in ASAP, this projection has no uncertainty.")
    conversion.draft.add(block("projection", keys + assumptions), about=about)


def _write_fbar_per_full_f(conversion: Conversion, fleets: list[Symbol]) -> Symbol:
    """Adds the ratio of Fbar to the highest F of landings at any age, in the terminal year."""
    of_fleets = []
    for fleet, released in zip(fleets, conversion.dat.fishery.released, strict=True):
        landed_f = fleet.dot("f") * fleet.dot("selectivity")
        if released.any():
            landed_f *= fleet.dot("retained")
        of_fleets.append(landed_f)
    total = sum(of_fleets[1:], start=of_fleets[0])
    ratio = _FBAR / call("max", total, over=AGE)
    about = msg("ASAP projects the F of the most landed age. This turns it into the reported F.")
    return conversion.draft.let("per_full_f", ratio.at(Role.YEAR, LAST_YEAR), about)


def _option(rule: _Rule, target: Numbers, msy: Symbol, per_full_f: Symbol | None) -> Formula:
    """The catch or the F of one year."""
    match rule:
        case _Rule.CATCH:
            return number(float(target.within(0)), "t")
        case _Rule.SPR:
            return call("spr", float(target.positive().within(0, 1)))
        case _Rule.MSY:
            return msy.dot("f")
        case _Rule.CURRENT_F:
            return _FBAR.at(Role.YEAR, LAST_YEAR)
        case _Rule.FULL_F:
            assert per_full_f is not None
            return float(target.within(0)) * per_full_f


def _recruits(projection: Projection) -> Formula:
    """The recruits of the projected years. A negative value asks for those of the stock-recruitment curve."""
    curve = Symbol("recruitment").dot("curve")
    given = projection.table.values[:, _RECRUITS_COLUMN]
    yearly = [number(recruits, "thousands") if recruits >= 0 else curve for recruits in given]
    *earlier, (_, last) = runs(projection.years, yearly)
    cases = [(YEAR.at_most(years[-1]), recruits) for years, recruits in earlier]
    return when(cases, otherwise=last, in_lines=True)
