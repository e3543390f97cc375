"""The plans of fishing that follow from a harvest control rule."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from cbadsl.dimensions import Role
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, given
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.shaping import pick
from cbadsl.graph.units import MASS
from cbadsl.management.rule_readings import missing_data
from cbadsl.management.rule_settings import RuleSettings
from cbadsl.management.trajectory import CONSTANT_CATCH, CONSTANT_F, TRIAL_CATCH, Plan, Trajectory

_AS_FITTED = Plan("as_fitted", CONSTANT_F.level, CONSTANT_F.fishing, as_fitted=True)


class RulePlans:
    """A rule's plans of fishing. A "level" is what the rule decides: an F, or for a rule with `catch`, tonnes."""

    def __init__(self, rule: RuleSettings) -> None:
        self._rule = rule
        self._address = rule.block.origin.address
        # `constant` is the plan with one level in every year.
        if rule.catch is None:
            self.constant = CONSTANT_F
            first_level = rule.projection.trial_f
        else:
            self.constant = CONSTANT_CATCH
            first_level = TRIAL_CATCH
        # A limit on change gives each year its own level. Beside fixed fleets, each year is also tried closed.
        has_yearly_levels = rule.limits_change or bool(rule.projection.dynamics.fixed_efforts)
        later_years = rule.years[1:] if has_yearly_levels else ()
        self._later_keys = tuple(f"{self.constant.level} {year}" for year in later_years)
        later_levels = [given(key, (), first_level.unit) for key in self._later_keys]
        self._levels = [first_level, *later_levels]

    @cached_property
    def advised(self) -> Plan:
        """Each year of the advice at its level. The last level holds afterwards."""
        if not self._later_keys:
            return self.constant
        return Plan(f"{self._address}.years", self.constant.level, self._f_at_levels, self._later_keys)

    @cached_property
    def quota(self) -> Plan | None:
        """Each CBA taken in full, and the advised F in other years. None where a catch cannot be projected.

        For a rule with `f`, a run supplies the CBA of each year after the levels.
        """
        rule = self._rule
        if rule.catch is not None:
            return self.advised
        if not all(projection.can_solve_for_catches for projection in rule.projections):
            return None
        keys = tuple(f"quota {year}" for year in rule.years)
        quotas = [given(key, (), MASS) for key in keys]

        def fishing(projected: Trajectory) -> Node:
            # Other years ask for a catch of 0, which needs no search.
            catch = self._in_advice_years(projected, self._by_year(projected, quotas), constant(0.0))
            return self._in_advice_years(projected, projected.f_taking(catch), self._f_at_levels(projected))

        return Plan(f"{self._address}.quota", CONSTANT_F.level, fishing, (*self._later_keys, *keys))

    @property
    def capped(self) -> Plan | None:
        """The plan of the catch option for a declared cap. None where a catch cannot be projected."""
        projection = self._rule.projection
        if len(self._rule.years) > 1:
            return self.quota
        if projection.can_solve_for_catches and not projection.terminal_year_follows_trial:
            return CONSTANT_CATCH
        return None

    @cached_property
    def yearly(self) -> Plan | None:
        """The advice in its own years, and the rule in each year after. None if that would say nothing new or true."""
        rule = self._rule
        projection = rule.projection
        formula = rule.f or rule.catch
        responds = formula is not None and (projection.varies(formula) or rule.limits_change)
        end = projection.years.last
        if not responds or rule.years[-1] == end:
            return None
        # P* needs all the replicates at once, and a replicate has no data of its own.
        if rule.p_star is not None or missing_data(rule, end):
            return None
        if rule.buffer is not None and not rule.limits_change and not projection.can_solve_for_catches:
            return None
        return Plan(self._address, self.constant.level, self._f_under_the_rule, self._later_keys)

    @cached_property
    def overfishing_limit(self) -> Node:
        """The first year's catch if each replicate applies the rule to its own stock. No trial F changes it."""
        rule = self._rule
        projection = rule.projection
        formula = rule.f or rule.catch
        assert formula is not None
        year_read = rule.year - rule.lag
        # The rule reads the terminal year as it was fitted, and a later year as it is projected.
        plan = CONSTANT_F if rule.reads_projection(year_read) else _AS_FITTED
        # Beneath the key's name, which would hide `ssb[last_year]` from `own_series` as a `let` does.
        levels = projection.own_series(formula.args[0], projection.trajectory(plan, rule.year))
        level = pick(levels, Role.YEAR, year_read)
        if rule.catch is not None:
            return level

        f = apply(Operator.MIN, level, projection.max_f)
        at_own_f = Plan(f"{self._address}.own", CONSTANT_F.level, lambda _: f)
        catches = projection.trajectory(at_own_f, rule.year).series(projection.context.get("yield"))
        return pick(catches, Role.YEAR, rule.year)

    def _by_year(self, projected: Trajectory, values: Sequence[Node]) -> Node:
        """One value for each year of the advice in turn. The first also holds before them, and the last after."""
        series = values[0]
        for year, value in zip(self._rule.years[1:], values[1:], strict=False):
            series = projected.future.from_year(year, series, value)
        return series

    def _in_advice_years(self, projected: Trajectory, inside: Node, outside: Node) -> Node:
        """`inside` in the years of the advice, and `outside` before and after them."""
        years = self._rule.years
        begun = projected.future.from_year(years[0], outside, inside)
        return projected.future.from_year(years[-1] + 1, begun, outside)

    def _f_at_levels(self, projected: Trajectory) -> Node:
        levels = self._by_year(projected, self._levels)
        return levels if self._rule.catch is None else projected.f_taking(levels)

    def _f_under_the_rule(self, projected: Trajectory) -> Node:
        """The F of the advised levels, and then the one that the rule gives on each replicate's own stock."""
        rule = self._rule
        advised = self._by_year(projected, self._levels)
        year_after_advice = rule.years[-1] + 1
        if rule.catch is not None:
            catch = self._adjusted(projected, projected.earlier(rule.catch, rule.lag))
            return projected.f_taking(projected.future.from_year(year_after_advice, advised, catch))

        assert rule.f is not None
        f = projected.earlier(rule.f, rule.lag)
        if rule.limits_change or rule.buffer is not None:
            catch = projected.yield_at(f)
            adjusted = self._adjusted(projected, catch)
            # Where nothing is landed, the F could not be found again from its catch.
            f = where(apply(Operator.EQUAL, adjusted, catch), f, projected.f_taking(adjusted))
        return projected.future.from_year(year_after_advice, advised, f)

    def _adjusted(self, projected: Trajectory, catch: Node) -> Node:
        """The catch after the buffer and the limit on change."""
        rule = self._rule
        if rule.buffer is not None:
            catch = catch * (1 - rule.buffer)
        if not rule.limits_change:
            return catch
        previous = projected.earlier(rule.projection.context.get("yield"), 1)
        limited = catch
        if rule.max_increase is not None:
            highest = previous * (1 + projected.earlier(rule.max_increase, rule.lag))
            limited = apply(Operator.MIN, limited, highest)
        if rule.max_decrease is not None:
            lowest = previous * (1 - projected.earlier(rule.max_decrease, rule.lag))
            limited = apply(Operator.MAX, limited, lowest)
        # There is no limit after a catch of 0. A closed fishery could otherwise never open again.
        return where(apply(Operator.GREATER, previous, 0), limited, catch)
