"""The origin of each yearly input's value outside the fitted years."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from cbadsl.dimensions import Dimension
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.node import Node, postorder
from cbadsl.population.future.calendar import Calendar
from cbadsl.population.future.time_blocks import is_written_as_blocks, last_block_of_table
from cbadsl.population.future.yearly import (
    Dependence,
    is_comparison,
    is_renewed,
    is_table,
    yearly_parts,
    years_of,
    years_read,
)


@dataclass(frozen=True, eq=False)
class Input:
    """A yearly value that does not depend on the stock, and how its one value is found.

    `years` are those averaged, or those of the last time block. `weights` says how much each fitted year counts,
    where they do not count alike. From the year `dated`, the input is read as it is written.
    """

    node: Node
    origin: Literal["averaged", "last_block"]
    years: Dimension
    weights: Node | None = None
    dated: int | None = None


@dataclass(frozen=True, eq=False)
class Equations:
    """What a family says of its model.

    `inputs` are weights, selectivities and the like, with each year's weight in their average or None.
    `efforts` are the fleets' F. `curves` give the stock's productivity. `formulas` are the other yearly equations.
    `fixed_fs` are the `fixed_f` of the fleets that have one.
    """

    inputs: Mapping[Node, Node | None] = field(default_factory=dict)
    efforts: Sequence[Node] = ()
    curves: Sequence[Node] = ()
    formulas: Sequence[Node] = ()
    fixed_fs: Sequence[Node] = ()


@dataclass(frozen=True, eq=False)
class Conditions:
    """The conditions of the future; or, for an unfished stock and the like, those of some fitted years alone.

    An equilibrium takes the conditions of `year`. Assumptions leave the `kept` nodes as they are.
    Without `finds_blocks`, no table counts as time blocks. With `averages_effects`, a formula of yearly data is
    averaged whole.
    """

    history: Dimension
    averaged: Dimension
    equations: Equations
    year: int | None
    assumed: Mapping[Node, Node] = field(default_factory=dict)
    kept: Collection[Node] = ()
    finds_blocks: bool = True
    averages_effects: bool = False

    @staticmethod
    def of_fitted_years(history: Dimension, years: Dimension, inputs: Sequence[Node]) -> Conditions:
        return Conditions(history, years, Equations(dict.fromkeys(inputs)), year=None)

    @property
    def is_future(self) -> bool:
        return self.year is not None

    def without(self, *targets: Node) -> Conditions:
        """The same conditions, less the assumptions about these values."""
        return replace(
            self, assumed={node: self.assumed[node] for node in self.assumed if node not in targets}
        )

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.history)

    @cached_property
    def follows_stock(self) -> Dependence:
        efforts = set(self.equations.efforts)
        return Dependence(lambda node: is_renewed(node) or node in efforts)

    @cached_property
    def has_assumption(self) -> Dependence:
        return Dependence(self.assumed.__contains__, self.kept)

    @cached_property
    def dated_changes(self) -> dict[Node, int]:
        """Those of the model's own equations, each with its first year."""
        equations = self.equations
        return self.calendar.dated_changes([*equations.efforts, *equations.curves, *equations.formulas])

    @property
    def change_with_the_years(self) -> bool:
        is_fixed_by_year = any(node.dim("year") for node in self.equations.fixed_fs)
        return bool(self.assumed or self.dated_changes or is_fixed_by_year)

    def input(self, node: Node, formula: Node) -> Input | None:
        """None for a node that is rebuilt from its parts. `node` is a part of `formula`, and does not follow the stock."""
        if node.dim("year") is None:
            return None
        if node not in self._found:
            self._found[node] = self._input(node, formula) if self.is_future else self._past_input(node)
        return self._found[node]

    def share(self, test: Node, formula: Node) -> Input | None:
        """The share of the averaged years in which a test of yearly data held. Their mean cannot stand in the test."""
        if test.dim("year") is None or (self.is_future and not self._tests_averaged_data(test, formula)):
            return None
        return Input(apply("!=", test, 0), "averaged", self._averaged_years(test, formula))

    def declared(self, node: Node, weights: Node | None) -> Input:
        """An input that is averaged whole, until any dated change."""
        return Input(node, "averaged", self.averaged, weights, self.calendar.first_change(node))

    @property
    def inputs_found(self) -> list[Input]:
        """Those that the formulas carried so far have reached."""
        return [found for found in self._found.values() if found]

    @cached_property
    def _found(self) -> dict[Node, Input | None]:
        return {}

    def _input(self, node: Node, formula: Node) -> Input | None:
        if node in self.declared_inputs:
            return self.declared(node, self.equations.inputs[self.declared_inputs[node]])
        if node in self._averaged_parts:
            years = self._averaged_years(node, formula)
            return Input(node, "averaged", years, dated=self.calendar.first_change(node))
        if is_comparison(node) and self._tests_averaged_data(node, formula):
            return Input(node, "averaged", self._averaged_years(node, formula))
        if self.averages_effects and self._is_effect_of_data(node, formula):
            return Input(node, "averaged", self._averaged_years(node, formula))
        if not is_table(node) or is_written_as_blocks(node) or "own" in node.attrs:
            return None
        if self.finds_blocks and (block := last_block_of_table(node)):
            return Input(node, "last_block", self.history.only(block))
        return Input(node, "averaged", self._averaged_years(node, formula))

    def _is_effect_of_data(self, node: Node, formula: Node) -> bool:
        """Whether it is a formula that varies by year only through averaged data, as `exp(b * temperature)` does."""
        if is_table(node) or not yearly_parts(node):
            return False
        parts = [self.input(part, formula) for part in yearly_parts(node)]
        return all(found is not None and self.is_mean_of_data(found) for found in parts)

    def is_mean_of_data(self, found: Input) -> bool:
        """Whether it is averaged, and is no input of the family, of its catch equation or of its spawners."""
        is_own = found.node in self.declared_inputs or found.node in self._averaged_parts
        return found.origin == "averaged" and found.dated is None and not is_own

    def _past_input(self, node: Node) -> Input | None:
        is_whole = node in self.declared_inputs or self._is_averaged_whole(node) or is_comparison(node)
        if is_whole or node.op == "labels" or len(self.averaged) == 1:
            return Input(node, "averaged", self._among_averaged(node.attrs.get("own") or years_of(node)))
        return None

    @cached_property
    def declared_inputs(self) -> dict[Node, Node]:
        """Each of the family's inputs, and each name that one is set to, with that input."""
        found = {node: node for node in self.equations.inputs}
        for node in self.equations.inputs:
            for name in names_beneath(node):
                found.setdefault(name, node)
        return found

    @cached_property
    def _averaged_parts(self) -> set[Node]:
        """The tables and time blocks of the catch equation, the spawners and the summary. Curves keep their own."""
        in_curves = set(postorder(self.equations.curves, yearly_parts))
        ends = {*self.equations.efforts, *self.equations.curves}

        def is_whole(node: Node) -> bool:
            return not self.follows_stock(node) and self._is_averaged_whole(node)

        def parts(node: Node) -> list[Node]:
            is_input = node in self.declared_inputs and not self.follows_stock(node)
            is_date = is_comparison(node) and self.calendar.is_calendar(node)
            return [] if node in ends or is_input or is_date or is_whole(node) else yearly_parts(node)

        reached = postorder(self.equations.formulas, parts)
        return {node for node in reached if node not in in_curves and is_whole(node)}

    def _is_averaged_whole(self, node: Node) -> bool:
        """A table, a choice between years, or a trend: each is a table in another spelling."""
        if node.dim("year") is None or is_comparison(node):
            return False
        is_choice = node.op == "where" and self.reads_more_than_inputs(node.args[0])
        is_trend = any(part.op == "labels" for part in yearly_parts(node))
        return is_table(node) or is_choice or is_trend or self.calendar.own_change(node) is not None

    def reads_more_than_inputs(self, test: Node) -> bool:
        """Whether it varies by year other than through the family's inputs, each of which has its one value."""
        if not self.is_future:
            return test.dim("year") is not None
        parts = postorder([test], lambda part: [] if part in self.declared_inputs else yearly_parts(part))
        others = (part for part in parts if part.dim("year") and part not in self.declared_inputs)
        return any(is_table(part) or not yearly_parts(part) for part in others)

    def _tests_averaged_data(self, test: Node, formula: Node) -> bool:
        if self.calendar.first_change(test) or not self.reads_more_than_inputs(test):
            return False

        def input_of(part: Node) -> Input | None:
            return None if is_comparison(part) else self.input(part, formula)

        parts = postorder([test], lambda part: [] if input_of(part) else yearly_parts(part))
        return any(found.origin == "averaged" for found in map(input_of, parts) if found)

    @cached_property
    def _years_read(self) -> dict[Node, set[int]]:
        return years_read([*self.equations.curves, *self.equations.formulas])

    def _averaged_years(self, node: Node, formula: Node) -> Dimension:
        """A year in which a value cannot matter does not count in its mean."""
        own = years_of(node)
        if not self.is_future:
            return self._among_averaged(own)
        read = self._years_read.get(node) or years_read([formula]).get(node) or set(own.labels)
        return self._among_averaged(own.only(sorted(read)))

    def _among_averaged(self, years: Dimension) -> Dimension:
        """Those of `years` that are averaged, or all of them if none is."""
        return years.only(year for year in years.labels if year in self.averaged.labels) or years


def names_beneath(node: Node) -> list[Node]:
    """The names whose value it simply is, as `m` in `mortality.natural = m`."""
    names = []
    while node.op in ("name", "call") and not node.attrs.get("settled"):
        node = node.args[0]
        if node.op == "name":
            names.append(node)
    return names
