"""Numbers and F at age, from the end of each cohort back to its recruitment.

The rules for F at the ends are formulas of `fishing_mortality`, which is also what they help to find.
Each is therefore given a copy that holds just the cells already known, and may use no other.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from cbadsl.dimensions import Dimension
from cbadsl.elaboration.context import Context
from cbadsl.families.cohort_analysis.ends import Ends
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.leaves import constant, forward, labels, named
from cbadsl.graph.node import Node
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.shaping import padded
from cbadsl.graph.units import FISH, PLAIN
from cbadsl.spec.blocks.population import MortalityBlock


@dataclass(frozen=True)
class Cells:
    """Some of the ages, in every year."""

    numbers: Node
    f: Node

    def beside(self, other: Cells, along: str = "age") -> Cells:
        return Cells(
            shaping.concat([self.numbers, other.numbers], along, FISH),
            shaping.concat([self.f, other.f], along, PLAIN),
        )

    def over(self, *dims: Dimension) -> Cells:
        return Cells(shaping.broadcast(self.numbers, dims), shaping.broadcast(self.f, dims))


class Recursion:
    def __init__(self, context: Context, ends: Ends) -> None:
        self._context, self._ends = context, ends
        self._years, self._ages = ends.years, ends.ages
        self._last_year = self._years.only(self._years.labels[-1:])
        self._is_last = apply("==", labels(self._years), context.get("last_year"))
        self._m, self._f = context.get("natural_mortality"), context.get("fishing_mortality")

    def cells(self) -> Cells:
        ends = self._ends
        found = self._by_year(range(ends.first_unruled, ends.oldest + 1))
        for age in reversed(range(self._ages.labels[0], ends.first_unruled)):
            found = self._one_age(age, found).beside(found)
        return self._with_plus_group(found, found.f)

    def stated(self) -> Cells:
        """The same cells in terms of the model's own numbers and F. It is circular, so only the report uses it."""
        ends, inner = self._ends, self._ages.only(range(self._ages.labels[0], self._ends.oldest))
        last = self._terminal(inner, ends.rule("terminal_f", self._f)).over(self._last_year, inner)
        found = self._before_last(self._context.get("numbers"), inner).beside(last, "year")
        return self._with_plus_group(found.beside(self._end(ends.oldest, "oldest_f", self._f)), self._f)

    def _with_plus_group(self, found: Cells, known: Node) -> Cells:
        last = self._ages.labels[-1]
        return found.beside(self._end(last, "plus_f", known)) if self._ends.oldest < last else found

    def _by_year(self, span: range) -> Cells:
        """The ages whose last F is given outright, a year at a time."""
        if len(span) == 1:
            return self._end(span[0], "oldest_f", None)
        ages, inner = self._ages.only(span), self._ages.only(span[:-1])
        numbers = forward("cohort_numbers", (self._years, ages), FISH, lambda: found.numbers)
        older = shaping.take(numbers, ages.only(span[1:]), inner)
        # The last year has no survivors, and its cells are replaced below.
        survivors = named("next_numbers", shaping.delay(older, constant(1.0, (), FISH), self._years, -1))
        stepped, last = self._step(survivors), self._terminal(inner, self._ends.rule("terminal_f", None))
        choose = partial(where, self._is_last)
        young = Cells(choose(last.numbers, stepped.numbers), choose(last.f, stepped.f))
        found = young.beside(self._end(span[-1], "oldest_f", young.f))
        return Cells(numbers, found.f)

    def _one_age(self, age: int, older: Cells) -> Cells:
        """An age whose last F may follow from its own earlier years and from the older ages."""
        own = self._ages.only([age])
        stepped = self._before_last(older.numbers, own)
        known = shaping.concat([padded(stepped.f, self._years), older.f], "age", PLAIN)
        last = self._terminal(own, self._ends.rule("terminal_f", known))
        return stepped.beside(last.over(self._last_year, own), "year")

    def _before_last(self, numbers: Node, ages: Dimension) -> Cells:
        """These ages in all years but the last, from the `numbers` a year older and later."""
        earlier = self._years.only(self._years.labels[:-1])
        older = shaping.take(numbers, ages.only(age + 1 for age in ages.labels), ages)
        return self._step(shaping.take(older, earlier.only(self._years.labels[1:]), earlier))

    def _step(self, survivors: Node) -> Cells:
        catch, m = (shaping.narrow(node, *survivors.dims) for node in (self._ends.catch, self._m))
        step = partial(self._context.get, survivors=survivors, catch=catch, m=m)
        return Cells(step("pope_numbers(survivors, catch, m)"), step("pope_f(survivors, catch, m)"))

    def _terminal(self, ages: Dimension, terminal_f: Node) -> Cells:
        catch, f, m = (
            shaping.narrow(shaping.pick(node, "year", self._years.labels[-1]), ages)
            for node in (self._ends.last_catch, terminal_f, self._m)
        )
        return Cells(shaping.pick(self._giving(catch, f, m), "year", self._years.labels[-1]), f).over(ages)

    def _giving(self, catch: Node, f: Node, m: Node) -> Node:
        """The fish that give `catch` at `f`, by the file's own catch equation."""
        if "catch_equation" in self._context.spec.one(MortalityBlock).origin.defaulted:
            return self._context.get("numbers_from_catch(catch, f, m)", catch=catch, f=f, m=m)
        return catch / substitute(self._context.get("mortality.catch_equation"), {self._f: f, self._m: m})

    def _end(self, age: int, key: str, known: Node | None) -> Cells:
        """The oldest age or the plus group, whose numbers come from the same year's catch."""
        ends, own = self._ends, self._ages.only([age])
        f = ends.rule(key, known)
        if ends.terminal_covers(age):
            terminal_f = ends.rule("terminal_f", known if known is self._f else None)
            f = where(self._is_last, shaping.pick(terminal_f, "age", age), f)
        catch = shaping.narrow(ends.last_catch if age == ends.oldest else ends.catch, own)
        m = shaping.narrow(self._m, own)
        if ends.ends_in_plus_group:
            numbers = self._context.get("numbers_from_lifetime_catch(catch, f, m)", catch=catch, f=f, m=m)
        else:
            numbers = self._giving(catch, f, m)
        return Cells(numbers, f).over(self._years, own)
