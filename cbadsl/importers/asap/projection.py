"""ASAP's projection, which gives the recruits and a harvest rule for each year."""

from __future__ import annotations

from enum import IntEnum
from functools import cached_property

from cbadsl.dimensions import Role
from cbadsl.importers.asap.conversion import Conversion
from cbadsl.importers.asap.dat import Projection
from cbadsl.importers.asap.fbar import Fbar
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
_BYCATCH_COLUMN = 4
_FBAR = Symbol("summary").dot("f")
# The reported F of the fleets that are not directed.
_BYCATCH_F = Symbol("fixed_f")


class _Rule(IntEnum):
    """What sets the fishing in a year, by ASAP's code."""

    CATCH = 1
    SPR = 2
    MSY = 3
    CURRENT_F = 4
    FULL_F = 5


def write_projection(
    conversion: Conversion, fleets: list[Symbol], fbar: Fbar, msy: Symbol, assumptions: list[Statement]
) -> None:
    """Adds the `projection` block. A first rule that gives way to another becomes that of the interim years."""
    projection = conversion.dat.projection
    years = projection.table[:, _YEAR_COLUMN]
    years.require(years.values == projection.years, msg("there must be one row for each year, in order"))
    codes = projection.table[:, _RULE_COLUMN].whole(1, len(_Rule))
    rules = [_Rule(int(code)) for code in codes.values]
    options = _Options(conversion, fleets, fbar, msy)
    yearly_options = [options.of_year(row, rule) for row, rule in enumerate(rules)]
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
    assumptions = assumptions + options.bycatch_assumptions()
    if assumptions:
        keys.append(block("assume", assumptions))
    about = msg("As in ASAP, this projection has no uncertainty.")
    conversion.draft.add(block("projection", keys), about=about)


class _Options:
    """Turns ASAP's rules, which set the F of the directed fleets' most landed age, into the reported F."""

    def __init__(self, conversion: Conversion, fleets: list[Symbol], fbar: Fbar, msy: Symbol) -> None:
        self._conversion = conversion
        self._projection = conversion.dat.projection
        self._fleets = fleets
        self._fbar = fbar
        self._msy = msy
        self._directed = [position for position, directed in enumerate(conversion.is_directed) if directed]
        self._bycatch = [position for position in range(len(fleets)) if position not in self._directed]
        # What multiplies the bycatch fleets' F in each year. ASAP ignores it if there are none.
        self._multipliers = [1.0] * len(self._projection.years)
        if self._bycatch:
            self._multipliers = list(self._projection.table[:, _BYCATCH_COLUMN].within(0).values)

    def of_year(self, row: int, rule: _Rule) -> Formula:
        """The catch or the F of one year."""
        target = self._projection.table[row, _TARGET_COLUMN]
        if rule is _Rule.CATCH:
            return number(float(target.within(0)), "t")
        f = self._with_usual_bycatch(rule, target)
        change = self._multipliers[row] - 1
        if not change:
            return f
        return f + change * _BYCATCH_F if change > 0 else f - abs(change) * _BYCATCH_F

    def bycatch_assumptions(self) -> list[Statement]:
        """The changes in the F of the fleets that are not directed."""
        if set(self._multipliers) == {1}:
            return []
        multiplier = _by_projected_year(self._projection, [number(value) for value in self._multipliers])
        efforts = [self._fleets[position].dot("f") for position in self._bycatch]
        return [key(effort, effort * multiplier) for effort in efforts]

    def _with_usual_bycatch(self, rule: _Rule, target: Numbers) -> Formula:
        if rule is _Rule.SPR:
            return call("spr", float(target.positive().within(0, 1)))
        if rule is _Rule.MSY:
            return self._msy.dot("f")
        if rule is _Rule.FULL_F:
            return self._reported(number(float(target.within(0))))
        fishery = self._conversion.dat.fishery
        discarding = [position for position in self._bycatch if fishery.kills_last_discards(position)]
        if not discarding:
            return _FBAR.at(Role.YEAR, LAST_YEAR)
        # ASAP counts the bycatch fleets' dead discards in the current F of the directed fleets.
        parts = [self._landed_f(position) for position in self._directed]
        parts += [self._killing_f(position) - self._landed_f(position) for position in discarding]
        return self._reported(call("max", _total(parts), over=AGE).at(Role.YEAR, LAST_YEAR))

    def _reported(self, full_f: Formula) -> Formula:
        directed = full_f * self._per_full_f
        return directed + _BYCATCH_F if self._bycatch else directed

    def _killing_f(self, position: int) -> Formula:
        return self._fleets[position].dot("fishing_mortality")

    def _landed_f(self, position: int) -> Formula:
        fleet = self._fleets[position]
        f = fleet.dot("f") * fleet.dot("selectivity")
        return f * fleet.dot("retained") if self._conversion.dat.fishery.released[position].any() else f

    @cached_property
    def _per_full_f(self) -> Symbol:
        """Adds the ratio of the directed fleets' Fbar to their highest F of landings, in the terminal year."""
        fbar = _FBAR
        if self._bycatch:
            fbar = self._fbar.of(_total([self._killing_f(position) for position in self._directed]))
        landed = _total([self._landed_f(position) for position in self._directed])
        ratio = fbar / call("max", landed, over=AGE)
        about = msg("ASAP projects the F of the most landed age. This turns it into the reported F.")
        return self._conversion.draft.let("per_full_f", ratio.at(Role.YEAR, LAST_YEAR), about)


def _total(parts: list[Formula]) -> Formula:
    return sum(parts[1:], start=parts[0])


def _recruits(projection: Projection) -> Formula:
    """The recruits of the projected years. A negative value asks for those of the stock-recruitment curve."""
    curve = Symbol("recruitment").dot("curve")
    given = projection.table.values[:, _RECRUITS_COLUMN]
    yearly = [number(recruits, "thousands") if recruits >= 0 else curve for recruits in given]
    return _by_projected_year(projection, yearly)


def _by_projected_year(projection: Projection, yearly: list[Formula]) -> Formula:
    *earlier, (_, last) = runs(projection.years, yearly)
    cases = [(YEAR.at_most(years[-1]), value) for years, value in earlier]
    return when(cases, otherwise=last, in_lines=True)
