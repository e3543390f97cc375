"""Where the cohorts end: their last catches, the formulas for F there, and whether those can start a recursion."""

from __future__ import annotations

from typing import Literal

import numpy as np

from cbadsl.dimensions import Role
from cbadsl.elaboration.axes import whole_number
from cbadsl.elaboration.context import Context
from cbadsl.families.cohort_analysis.blocks import CohortsBlock
from cbadsl.graph import shaping
from cbadsl.graph.arithmetic import apply, where
from cbadsl.graph.blame import blamed, first_cell, spell_cell
from cbadsl.graph.leaves import constant, named
from cbadsl.graph.needs import needed_cells
from cbadsl.graph.node import Node
from cbadsl.graph.operators import Operator
from cbadsl.graph.rewriting import substitute
from cbadsl.graph.values import has_start_value, start_value
from cbadsl.language.errors import InputError, Problem, error, located
from cbadsl.language.messages import msg

# The keys that give F where a cohort ends.
FKey = Literal["terminal_f", "oldest_f", "plus_f"]


class CohortEnds:
    """The cells from which cohorts are worked backward: the terminal year, the oldest age and any plus group.

    F in those cells may be a formula of F in others. Making this object checks that such a formula uses
    only cells that the recursion has found by then.
    """

    def __init__(self, context: Context) -> None:
        self._block = context.spec.one(CohortsBlock)
        self._values = context.block(self._block)
        self._f = context.get("fishing_mortality")
        self.years = context.axes.year
        self.ages = context.axes.dims[Role.AGE]
        # The year and the age of each cell.
        self._year, self._age = np.meshgrid(self.years.labels, self.ages.labels, indexing="ij")
        self._is_terminal_year = self._year == self.years.last

        self.oldest_age = self._checked_oldest_age(context.axes.plus_group)
        self.ends_in_plus_group = context.axes.plus_group and self.oldest_age == self.ages.last
        self.has_plus_group_beyond = self.oldest_age < self.ages.last

        self.catch = self._checked_catch()
        # The same, with the file's `zero_catch` in place of a zero where a cohort ends.
        self.last_catch = self._checked_last_catch()
        # It is zero just where the true F is, which is all that the checks need of it.
        self._placeholder_f = constant(0.1 * (self._cell_values(self.last_catch) != 0), self._f.dims)

        # From this age on, F in the terminal year depends on no other F.
        self.first_independent_age = self._check_terminal_f()
        self._check_yearly_f("oldest_f", self.oldest_age, youngest_known=self.first_independent_age)
        if self.has_plus_group_beyond:
            self._check_yearly_f("plus_f", self.ages.last, youngest_known=self.ages.first)

    def f_of(self, key: FKey, known_f: Node | None = None) -> Node:
        """The value of a key, in which `known_f` stands for `fishing_mortality` at the ages that it has."""
        stand_in = self._placeholder_f if known_f is None else shaping.padded(known_f, self.ages)
        return substitute(self._values.node(key), {self._f: stand_in})

    def terminal_f_covers(self, age: int) -> bool:
        """Whether `terminal_f` gives the last year's F at this age."""
        covered = self._values.node("terminal_f").dim(Role.AGE) or self.ages
        return age in covered.labels

    def _cell_values(self, node: Node) -> np.ndarray:
        return start_value(shaping.broadcast(node, self._f.dims))

    def _checked_oldest_age(self, has_plus_group: bool) -> int:
        """The age at which cohorts end: the last, or the one before a plus group."""
        candidates = [self.ages.last - 1, self.ages.last] if has_plus_group else [self.ages.last]
        choices = [age for age in candidates if age > self.ages.first]
        with located(self._block.span_of("oldest_age")):
            oldest = whole_number(self._values.node("oldest_age"))
            if oldest not in choices:
                hint = msg("the choices are: {names}", names=[str(age) for age in choices])
                raise error("bad-value", msg("cohorts cannot end at age {age}", age=oldest), None, hint)
        if oldest == self.ages.last and "plus_f" not in self._block.origin.defaulted:
            cause = msg("`plus_f` needs a plus group beyond `oldest_age`")
            raise error("misplaced", cause, self._block.span_of("plus_f"))
        return oldest

    # The catches.

    def _checked_catch(self) -> Node:
        """The catch at age, which must be known before the stock is, for each year and age."""
        for key in ("catch", "zero_catch"):
            if key in self._values and not has_start_value(self._values.node(key)):
                cause = msg(
                    "`{name}` cannot depend on the stock that it is used to find", name=f"cohorts.{key}"
                )
                raise error("circular", cause, self._block.span_of(key))
        catch = self._values.node("catch")
        for dim in self._f.dims:
            if catch.dim(dim.name) is None:
                cause = msg("this value does not run over {name}", name=dim.name)
                raise error("dimension-mismatch", cause, self._block.span_of("catch"))
        return catch

    def _checked_last_catch(self) -> Node:
        """The catches from which the numbers at the ends follow. None of those may be zero."""
        is_oldest = self._age == self.oldest_age
        is_end = is_oldest | (self._is_terminal_year & (self._age < self.oldest_age))
        if "zero_catch" not in self._values:
            self._refuse_zero_catch(self.catch, is_end)
            return self.catch
        is_zero = apply(Operator.EQUAL, self.catch, 0)
        filled = named("last_catch", where(is_zero, self._values.node("zero_catch"), self.catch))
        self._refuse_zero_catch(filled, is_end)
        return where(constant(is_end, self._f.dims, hint="ends_a_cohort"), filled, self.catch)

    def _refuse_zero_catch(self, catch: Node, is_end: np.ndarray) -> None:
        is_empty = is_end & (self._cell_values(catch) == 0)
        if not is_empty.any():
            return
        cell = first_cell(is_empty, self._f.dims)
        cause = msg(
            "the catch is zero at {cell}, where a cohort ends, so no F can tell how many fish there were",
            cell=spell_cell(cell),
        )
        hint = msg(
            "such cells: {count}; end the cohorts at a younger age, or put a few fish in their place "
            "with `cohorts.zero_catch`",
            count=int(is_empty.sum()),
        )
        problem = Problem("zero-catch", cause, self._block.span_of("catch"), hint)
        raise InputError(blamed(problem, self.catch, cell, lambda of_table: of_table == 0))

    # The formulas for F. They are checked with the placeholder for `fishing_mortality`.

    def _check_terminal_f(self) -> int:
        """Checks `terminal_f`, and returns the age from which on it uses no other F."""
        terminal_f = self.f_of("terminal_f")
        covered = terminal_f.dim(Role.AGE) or self.ages
        lacking = covered.lacks(range(self.ages.first, self.oldest_age))
        if lacking:
            with located(self._block.span_of("terminal_f")):
                raise shaping.lacks_labels(covered, lacking)

        first_independent_age = self.ages.first
        for age in covered.whole_numbers:
            is_used = self._cells_used_by(shaping.pick(terminal_f, Role.AGE, age))
            self._require_known("terminal_f", is_used, self._known_before_terminal_f(age))
            if is_used.any():
                first_independent_age = age + 1
        self._require_positive("terminal_f", shaping.broadcast(terminal_f, [covered]))
        return first_independent_age

    def _known_before_terminal_f(self, age: int) -> np.ndarray:
        """The cells whose F is found before the terminal year's at this age."""
        if age >= self.oldest_age:
            return np.zeros(self._f.shape, dtype=bool)
        is_older = (self._age > age) & (self._age <= self.oldest_age)
        is_earlier = (self._age == age) & ~self._is_terminal_year
        return np.asarray(is_older | is_earlier)

    def _check_yearly_f(self, key: FKey, age: int, *, youngest_known: int) -> None:
        """Checks `oldest_f` or `plus_f`, which gives F at `age` and may use that of some younger ages."""
        f = shaping.broadcast(self.f_of(key), [self.years])
        is_known = (self._age >= youngest_known) & (self._age < age)
        self._require_known(key, self._cells_used_by(f), is_known)
        if self.terminal_f_covers(age):
            f = shaping.narrow(f, self.years.only(self.years.labels[:-1]))
        self._require_positive(key, f)

    def _cells_used_by(self, f: Node) -> np.ndarray:
        """The cells of `fishing_mortality` that a formula for F reads."""
        no_cells = np.zeros(self._f.shape, dtype=bool)
        return needed_cells([f]).get(self._placeholder_f, no_cells)

    def _require_known(self, key: FKey, is_used: np.ndarray, is_known: np.ndarray) -> None:
        is_used_too_early = is_used & ~is_known
        if not is_used_too_early.any():
            return
        cause = msg(
            "`{name}` uses F at {cell}, which cannot be found before it",
            name=f"cohorts.{key}",
            cell=spell_cell(first_cell(is_used_too_early, self._f.dims)),
        )
        hint = msg(
            "give the last year's F outright, as a number or an estimate, at the oldest age and at "
            "every age that `oldest_f` uses; a younger age may use its own earlier years and older ages"
        )
        raise error("circular", cause, self._block.span_of(key), hint)

    def _require_positive(self, key: FKey, f: Node) -> None:
        if not has_start_value(f):
            return
        is_too_low = start_value(f) <= 0
        if not is_too_low.any():
            return
        cause = msg(
            "`{name}` must be above zero, but is not at {cell}",
            name=f"cohorts.{key}",
            cell=spell_cell(first_cell(is_too_low, f.dims)),
        )
        hint = msg("a mean of F is zero where nothing was caught: set a floor, as in `max(…, 0.01)`")
        raise error("out-of-range", cause, self._block.span_of(key), hint)
