"""The ways of fishing that follow from a control rule."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, given
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import pick
from cbadsl.graph.units import MASS
from cbadsl.management.course import CONSTANT_CATCH, CONSTANT_F, TRIAL_CATCH, Course, Plan
from cbadsl.management.rule_readings import data_read

if TYPE_CHECKING:
    from cbadsl.management.control_rule import ControlRule

_AS_FITTED = Plan("as_fitted", CONSTANT_F.level, CONSTANT_F.fishing, as_fitted=True)


class RulePlans:
    """A level is what the rule decides: an F, or for a rule with `catch`, tonnes."""

    def __init__(self, rule: ControlRule) -> None:
        self._rule = rule
        self._address = rule.block.origin.address
        self.constant = CONSTANT_F if rule.catch is None else CONSTANT_CATCH
        first = rule.projection.trial_f if rule.catch is None else TRIAL_CATCH
        # A limit on change gives each year its own level. Beside fixed fleets, each year is also tried closed.
        has_yearly_levels = rule.limits_change or rule.projection.dynamics.fixed_efforts
        later_years = rule.years[1:] if has_yearly_levels else ()
        self._later_keys = tuple(f"{self.constant.level} {year}" for year in later_years)
        self._levels = [first, *(given(key, (), first.unit) for key in self._later_keys)]

    @cached_property
    def advised(self) -> Plan:
        """Each year of the advice at its level. The last level holds afterwards."""
        if not self._later_keys:
            return self.constant
        return Plan(f"{self._address}.years", self.constant.level, self._at_advised_levels, self._later_keys)

    @cached_property
    def quota(self) -> Plan | None:
        """Each CBA taken in full, and the advised F in other years. None where a catch cannot be projected.

        For a rule with `f`, it takes the CBA of each year after the levels.
        """
        rule = self._rule
        if rule.catch is not None:
            return self.advised
        if not all(projection.can_solve_for_catches for projection in rule.projections):
            return None
        keys = tuple(f"quota {year}" for year in rule.years)
        quotas = [given(key, (), MASS) for key in keys]

        def fishing(course: Course) -> Node:
            catch = self._in_advice_years(course, self._by_year(course, quotas), constant(0.0))
            return self._in_advice_years(course, course.f_taking(catch), self._at_advised_levels(course))

        return Plan(f"{self._address}.quota", CONSTANT_F.level, fishing, (*self._later_keys, *keys))

    @property
    def capped(self) -> Plan | None:
        """That of the row for a declared cap. None where a catch cannot be projected."""
        projection = self._rule.projection
        if len(self._rule.years) > 1:
            return self.quota
        is_possible = projection.can_solve_for_catches and not projection.terminal_year_follows_trial
        return CONSTANT_CATCH if is_possible else None

    @cached_property
    def yearly(self) -> Plan | None:
        """The advice in its own years, and the rule in each year after. None if that would say nothing new or true."""
        rule = self._rule
        formula = rule.f or rule.catch
        responds = formula is not None and (rule.projection.varies(formula) or rule.limits_change)
        end = rule.projection.years.labels[-1]
        if not responds or rule.years[-1] == end or rule.p_star is not None or data_read(rule, end):
            return None
        if rule.buffer is not None and not rule.limits_change and not rule.projection.can_solve_for_catches:
            return None
        return Plan(self._address, self.constant.level, self._each_year, self._later_keys)

    @cached_property
    def overfishing_limit(self) -> Node:
        """The first year's catch if each replicate applies the rule to its own stock. No trial F changes it."""
        rule = self._rule
        projection, formula = rule.projection, rule.f or rule.catch
        assert formula is not None
        read = rule.year - rule.lag
        # The rule reads the terminal year as it was fitted, and a later year as it is projected.
        plan = CONSTANT_F if rule.reads_projection(read) else _AS_FITTED
        own = pick(projection.own_series(formula.args[0], projection.course(plan, rule.year)), "year", read)
        if rule.catch is not None:
            return own
        f = apply("min", own, projection.max_f)
        course = projection.course(Plan(f"{self._address}.own", CONSTANT_F.level, lambda _: f), rule.year)
        return pick(course.series(projection.context.get("yield")), "year", rule.year)

    def _by_year(self, course: Course, values: Sequence[Node]) -> Node:
        found = values[0]
        for year, value in zip(self._rule.years[1:], values[1:], strict=False):
            found = course.future.from_year(year, found, value)
        return found

    def _in_advice_years(self, course: Course, inside: Node, outside: Node) -> Node:
        years = self._rule.years
        begun = course.future.from_year(years[0], outside, inside)
        return course.future.from_year(years[-1] + 1, begun, outside)

    def _at_advised_levels(self, course: Course) -> Node:
        levels = self._by_year(course, self._levels)
        return levels if self._rule.catch is None else course.f_taking(levels)

    def _each_year(self, course: Course) -> Node:
        rule = self._rule
        advised, after = self._by_year(course, self._levels), rule.years[-1] + 1
        if rule.catch is not None:
            catch = self._adjusted(course, course.earlier(rule.catch, rule.lag))
            return course.f_taking(course.future.from_year(after, advised, catch))
        assert rule.f is not None
        f = course.earlier(rule.f, rule.lag)
        if rule.limits_change or rule.buffer is not None:
            wanted = course.yield_at(f)
            adjusted = self._adjusted(course, wanted)
            # Where nothing is landed, the F could not be found again from its catch.
            f = where(apply("==", adjusted, wanted), f, course.f_taking(adjusted))
        return course.future.from_year(after, advised, f)

    def _adjusted(self, course: Course, catch: Node) -> Node:
        """The catch after the buffer and the limit on change."""
        rule = self._rule
        if rule.buffer is not None:
            catch = catch * (1 - rule.buffer)
        if not rule.limits_change:
            return catch
        before, held = course.earlier(rule.projection.context.get("yield"), 1), catch
        if rule.max_increase is not None:
            held = apply("min", held, before * (1 + course.earlier(rule.max_increase, rule.lag)))
        if rule.max_decrease is not None:
            held = apply("max", held, before * (1 - course.earlier(rule.max_decrease, rule.lag)))
        # A closed fishery could otherwise never open again.
        return where(apply(">", before, 0), held, catch)
