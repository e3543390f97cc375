"""Where the cohorts end: their last catches, the rules for F there, and whether those can start a recursion."""

from __future__ import annotations

import numpy as np

from cbadsl.elaboration.axes import whole_number
from cbadsl.elaboration.context import Context
from cbadsl.families.cohort_analysis.blocks import CohortsBlock
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.blame import blamed, first_cell, spell_cell
from cbadsl.graph.leaves import constant, named
from cbadsl.graph.needs import needed_cells
from cbadsl.graph.node import Node
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.shaping import padded
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import InputError, Problem, error, located
from cbadsl.language.messages import msg


class Ends:
    """`first_unruled` is the age from which on the last year's F depends on no other F."""

    def __init__(self, context: Context) -> None:
        self._block = context.spec.one(CohortsBlock)
        self._values, self._f = context.block(self._block), context.get("fishing_mortality")
        self.years, self.ages = context.axes.year, context.axes.dims["age"]
        self.oldest = self._oldest(context.axes.plus_group)
        self.ends_in_plus_group = context.axes.plus_group and self.oldest == self.ages.labels[-1]
        self.catch = self._catch()
        self._year, self._age = np.meshgrid(self.years.labels, self.ages.labels, indexing="ij")
        self._is_last = self._year == self.years.labels[-1]
        self.last_catch = self._last_catch()
        # Zero just where the true F is, which is all that the checks below need of it.
        self._rough_f = constant(0.1 * (self._cells(self.last_catch) != 0), self._f.dims)
        self.first_unruled = self._check_terminal()
        self._check_yearly("oldest_f", self.oldest, self.first_unruled)
        if self.oldest < self.ages.labels[-1]:
            self._check_yearly("plus_f", self.ages.labels[-1], self.ages.labels[0])

    def rule(self, key: str, known: Node | None) -> Node:
        """The value of a key, where `known` stands for `fishing_mortality` at the ages that it has."""
        return substitute(self._values[key], {self._f: padded(known, self.ages) if known else self._rough_f})

    def terminal_covers(self, age: int) -> bool:
        return age in (self._values["terminal_f"].dim("age") or self.ages).labels

    def _cells(self, node: Node) -> np.ndarray:
        return start_value(shaping.broadcast(node, self._f.dims))

    def _oldest(self, plus_group: bool) -> int:
        last = self.ages.labels[-1]
        choices = [age for age in (last - plus_group, last) if age > self.ages.labels[0]]
        with located(self._block.span_of("oldest_age")):
            oldest = whole_number(self._values["oldest_age"])
            if oldest not in choices:
                hint = msg("the choices are: {names}", names=[str(age) for age in dict.fromkeys(choices)])
                raise error("bad-value", msg("cohorts cannot end at age {age}", age=oldest), None, hint)
        if oldest == last and "plus_f" not in self._block.origin.defaulted:
            cause = msg("`plus_f` needs a plus group beyond `oldest_age`")
            raise error("misplaced", cause, self._block.span_of("plus_f"))
        return oldest

    def _catch(self) -> Node:
        for key in ("catch", "zero_catch"):
            if key in self._values and not has_start_value(self._values[key]):
                cause = msg(
                    "`{name}` cannot depend on the stock that it is used to find", name=f"cohorts.{key}"
                )
                raise error("circular", cause, self._block.span_of(key))
        catch = self._values["catch"]
        if lacking := [dim.name for dim in self._f.dims if catch.dim(dim.name) is None]:
            cause = msg("this value does not run over {name}", name=lacking[0])
            raise error("dimension-mismatch", cause, self._block.span_of("catch"))
        return catch

    def _last_catch(self) -> Node:
        """The catches from which the ends' numbers follow."""
        catch = self.catch
        if "zero_catch" in self._values:
            catch = named("last_catch", where(apply("==", catch, 0), self._values["zero_catch"], catch))
        is_end = (self._age == self.oldest) | (self._is_last & (self._age < self.oldest))
        if (empty := is_end & (self._cells(catch) == 0)).any():
            cell = first_cell(empty, self._f.dims)
            cause = msg(
                "the catch is zero at {cell}, where a cohort ends, so no F can tell how many fish there were",
                cell=spell_cell(cell),
            )
            hint = msg(
                "such cells: {count}; end the cohorts at a younger age, or put a few fish in their place "
                "with `cohorts.zero_catch`",
                count=int(empty.sum()),
            )
            problem = Problem("zero-catch", cause, self._block.span_of("catch"), hint)
            raise InputError(blamed(problem, self.catch, cell, lambda own: own == 0))
        is_used = constant(is_end, self._f.dims, hint="ends_a_cohort")
        return catch if catch is self.catch else where(is_used, catch, self.catch)

    def _used(self, rough: Node) -> np.ndarray:
        """The cells of `fishing_mortality` that a rule reads."""
        return needed_cells([rough]).get(self._rough_f, np.zeros(self._f.shape, dtype=bool))

    def _check_terminal(self) -> int:
        rough, first_unruled = self.rule("terminal_f", None), self.ages.labels[0]
        own = rough.dim("age") or self.ages
        if lacking := own.lacks(range(self.ages.labels[0], self.oldest)):
            with located(self._block.span_of("terminal_f")):
                raise shaping.lacks_labels(own, lacking)
        for age in own.labels:
            used = self._used(shaping.pick(rough, "age", age))
            known = (self._age > age) | ((self._age == age) & ~self._is_last)
            self._require_known("terminal_f", used, known & (self._age <= self.oldest) & (age < self.oldest))
            first_unruled = age + 1 if used.any() else first_unruled
        self._require_positive("terminal_f", shaping.broadcast(rough, [own]))
        return first_unruled

    def _check_yearly(self, key: str, age: int, youngest: int) -> None:
        rough = shaping.broadcast(self.rule(key, None), [self.years])
        self._require_known(key, self._used(rough), (self._age >= youngest) & (self._age < age))
        years = self.years.labels[:-1] if self.terminal_covers(age) else self.years.labels
        self._require_positive(key, shaping.narrow(rough, self.years.only(years)))

    def _require_known(self, key: str, used: np.ndarray, known: np.ndarray) -> None:
        if (early := used & ~known).any():
            cause = msg(
                "`{name}` uses F at {cell}, which cannot be found before it",
                name=f"cohorts.{key}",
                cell=spell_cell(first_cell(early, self._f.dims)),
            )
            hint = msg(
                "give the last year's F outright, as a number or an estimate, at the oldest age and at "
                "every age that `oldest_f` uses; a younger age may use its own earlier years and older ages"
            )
            raise error("circular", cause, self._block.span_of(key), hint)

    def _require_positive(self, key: str, rough: Node) -> None:
        if has_start_value(rough) and (zero := start_value(rough) <= 0).any():
            cause = msg(
                "`{name}` must be above zero, but is not at {cell}",
                name=f"cohorts.{key}",
                cell=spell_cell(first_cell(zero, rough.dims)),
            )
            hint = msg("a mean of F is zero where nothing was caught: set a floor, as in `max(…, 0.01)`")
            raise error("out-of-range", cause, self._block.span_of(key), hint)
