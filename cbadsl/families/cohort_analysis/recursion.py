"""Numbers and F at age, from the end of each cohort back to its recruitment.

The formulas for F at the ends may use `fishing_mortality`, which is also what they help to find.
Each is therefore given a copy that holds just the cells already known, and may use no other.
"""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.dimensions import Dimension, Role
from cbadsl.elaboration.context import Context
from cbadsl.families.cohort_analysis.ends import CohortEnds, FKey
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, forward, labels, named
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.units import FISH, PLAIN
from cbadsl.spec.blocks.population import MortalityBlock


@dataclass(frozen=True)
class Cells:
    """The numbers and F of some years and ages."""

    numbers: Node
    f: Node

    def followed_by(self, other: Cells, along: Role) -> Cells:
        """These cells, and then those of the next ages or years."""
        numbers = shaping.concat([self.numbers, other.numbers], along.value, FISH)
        f = shaping.concat([self.f, other.f], along.value, PLAIN)
        return Cells(numbers, f)

    def over(self, *dims: Dimension) -> Cells:
        """The same cells, with a value for each label of `dims`."""
        return Cells(shaping.broadcast(self.numbers, dims), shaping.broadcast(self.f, dims))


class Recursion:
    """Builds the numbers and F of every year and age."""

    def __init__(self, context: Context, ends: CohortEnds) -> None:
        self._context = context
        self._ends = ends
        self._years = ends.years
        self._ages = ends.ages
        self._terminal_year = self._years.only([self._years.last])
        self._is_terminal_year = apply(Operator.EQUAL, labels(self._years), context.get("last_year"))
        self._m = context.get("natural_mortality")
        self._f = context.get("fishing_mortality")

    def computed(self) -> Cells:
        """Every cell, in an order in which each can be computed: the older ages, the younger ones, the plus group."""
        found = self._independent_ages()
        for age in reversed(range(self._ages.first, self._ends.first_independent_age)):
            found = self._dependent_age(age, found).followed_by(found, Role.AGE)
        return self._with_plus_group(found, found.f)

    def stated(self) -> Cells:
        """The same cells in terms of the model's own numbers and F. It is circular, so only the report uses it."""
        ends = self._ends
        younger_ages = self._ages.only(range(self._ages.first, ends.oldest_age))
        terminal = self._in_terminal_year(younger_ages, ends.f_of("terminal_f", self._f))
        earlier = self._in_earlier_years(younger_ages, self._context.get("numbers"))
        younger = earlier.followed_by(terminal.over(self._terminal_year, younger_ages), Role.YEAR)
        oldest = self._at_end_age(ends.oldest_age, "oldest_f", self._f)
        return self._with_plus_group(younger.followed_by(oldest, Role.AGE), self._f)

    def _independent_ages(self) -> Cells:
        """The ages whose terminal F is given outright, up to the oldest. They are found a year at a time."""
        ends = self._ends
        if ends.first_independent_age == ends.oldest_age:
            return self._at_end_age(ends.oldest_age, "oldest_f", None)
        ages = self._ages.only(range(ends.first_independent_age, ends.oldest_age + 1))
        younger_ages = ages.only(ages.labels[:-1])

        # Each year's numbers follow from the next year's, so they are used here before they are defined.
        numbers = forward("cohort_numbers", (self._years, ages), FISH, lambda: found.numbers)
        a_year_older = shaping.take(numbers, ages.only(ages.labels[1:]), younger_ages)
        # The terminal year has no survivors. One fish stands in for them, and its cells are replaced below.
        a_year_later = shaping.delay(a_year_older, constant(1.0, (), FISH), self._years, -1)
        earlier = self._from_survivors(named("next_numbers", a_year_later))
        terminal = self._in_terminal_year(younger_ages, ends.f_of("terminal_f"))
        younger = Cells(
            where(self._is_terminal_year, terminal.numbers, earlier.numbers),
            where(self._is_terminal_year, terminal.f, earlier.f),
        )
        oldest = self._at_end_age(ends.oldest_age, "oldest_f", younger.f)
        found = younger.followed_by(oldest, Role.AGE)
        return Cells(numbers, found.f)

    def _dependent_age(self, age: int, older: Cells) -> Cells:
        """An age whose terminal F may follow from its own earlier years and from the older ages."""
        this_age = self._ages.only([age])
        earlier = self._in_earlier_years(this_age, older.numbers)
        known_f = shaping.concat([shaping.padded(earlier.f, self._years), older.f], self._ages.name, PLAIN)
        terminal = self._in_terminal_year(this_age, self._ends.f_of("terminal_f", known_f))
        return earlier.followed_by(terminal.over(self._terminal_year, this_age), Role.YEAR)

    def _with_plus_group(self, found: Cells, known_f: Node) -> Cells:
        """These cells, and the plus group if it lies beyond the oldest age."""
        if not self._ends.has_plus_group_beyond:
            return found
        return found.followed_by(self._at_end_age(self._ages.last, "plus_f", known_f), Role.AGE)

    # Within a cohort.

    def _in_earlier_years(self, ages: Dimension, numbers: Node) -> Cells:
        """These ages in all years but the last, from the `numbers` a year older and a year later."""
        earlier_years = self._years.only(self._years.labels[:-1])
        next_years = self._years.only(self._years.labels[1:])
        next_ages = ages.only(age + 1 for age in ages.whole_numbers)
        a_year_older = shaping.take(numbers, next_ages, ages)
        return self._from_survivors(shaping.take(a_year_older, next_years, earlier_years))

    def _from_survivors(self, survivors: Node) -> Cells:
        """One step back, by Pope's approximation."""
        catch = shaping.narrow(self._ends.catch, *survivors.dims)
        m = shaping.narrow(self._m, *survivors.dims)
        numbers = self._context.get(
            "pope_numbers(survivors, catch, m)", survivors=survivors, catch=catch, m=m
        )
        f = self._context.get("pope_f(survivors, catch, m)", survivors=survivors, catch=catch, m=m)
        return Cells(numbers, f)

    # At the end of a cohort.

    def _in_terminal_year(self, ages: Dimension, terminal_f: Node) -> Cells:
        """These ages in the last year, whose numbers come from that year's catch."""
        catch = shaping.narrow(self._terminal_value(self._ends.last_catch), ages)
        f = shaping.narrow(self._terminal_value(terminal_f), ages)
        m = shaping.narrow(self._terminal_value(self._m), ages)
        numbers = self._terminal_value(self._numbers_from_catch(catch, f, m))
        return Cells(numbers, f).over(ages)

    def _terminal_value(self, node: Node) -> Node:
        return shaping.pick(node, Role.YEAR, self._years.last)

    def _at_end_age(self, age: int, key: FKey, known_f: Node | None) -> Cells:
        """The oldest age or the plus group, whose numbers come from the same year's catch."""
        ends = self._ends
        this_age = self._ages.only([age])
        f = ends.f_of(key, known_f)
        if ends.terminal_f_covers(age):
            # At this age `terminal_f` uses no other F. Only the stated form shows it with the model's own.
            is_stated = known_f is self._f
            terminal_f = ends.f_of("terminal_f", self._f if is_stated else None)
            f = where(self._is_terminal_year, shaping.pick(terminal_f, Role.AGE, age), f)

        catch_at_age = ends.last_catch if age == ends.oldest_age else ends.catch
        catch = shaping.narrow(catch_at_age, this_age)
        m = shaping.narrow(self._m, this_age)
        if ends.ends_in_plus_group:
            numbers = self._context.get("numbers_from_lifetime_catch(catch, f, m)", catch=catch, f=f, m=m)
        else:
            numbers = self._numbers_from_catch(catch, f, m)
        return Cells(numbers, f).over(self._years, this_age)

    def _numbers_from_catch(self, catch: Node, f: Node, m: Node) -> Node:
        """The fish that give `catch` at `f`, by the file's own catch equation."""
        if "catch_equation" in self._context.spec.one(MortalityBlock).origin.defaulted:
            return self._context.get("numbers_from_catch(catch, f, m)", catch=catch, f=f, m=m)
        share_caught = substitute(self._context.get("mortality.catch_equation"), {self._f: f, self._m: m})
        return catch / share_caught
