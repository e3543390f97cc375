"""The origin of each yearly input's value outside the fitted years."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from cbadsl.dimensions import Dimension
from cbadsl.graph.arithmetic import apply
from cbadsl.graph.node import Elementwise, Identity, Labels, Named, Node, Take, postorder
from cbadsl.graph.operators import Operator
from cbadsl.population.future.calendar import Calendar
from cbadsl.population.future.time_blocks import is_written_as_blocks, last_block_of_table
from cbadsl.population.future.yearly import (
    Dependence,
    is_renewed,
    is_table,
    is_true_or_false,
    is_yearly,
    parts_that_go_on,
    unpadded_years,
    yearly_parts,
    years_of,
    years_read,
)


@dataclass(frozen=True, eq=False)
class Input:
    """A yearly value that does not depend on the stock, and how its one value is found."""

    node: Node
    origin: Literal["averaged", "last_block"]
    # The years that are averaged, or those of the last time block.
    years: Dimension
    # How much each fitted year counts, where they do not count alike.
    weights: Node | None = None
    # The year of its first dated change.
    dated: int | None = None


@dataclass(frozen=True, eq=False)
class Equations:
    """What a family says of its model."""

    # Weights, selectivities and the like, with each year's weight in their average or None.
    inputs: Mapping[Node, Node | None] = field(default_factory=dict)
    # Each fleet's F.
    efforts: Sequence[Node] = ()
    # The curves that give the stock's productivity.
    curves: Sequence[Node] = ()
    # The other yearly equations.
    formulas: Sequence[Node] = ()
    # The `fixed_f` of the fleets that have one.
    fixed_fs: Sequence[Node] = ()


@dataclass(frozen=True, eq=False)
class Conditions:
    """The conditions of the future; or, for an unfished stock and the like, those of some fitted years alone."""

    # The fitted years.
    history: Dimension
    # The years of `average_over`.
    averaged: Dimension
    equations: Equations
    # The future year whose conditions an equilibrium takes; None for the conditions of fitted years.
    year: int | None
    # The value that `assume { … }` gives to each of some named nodes.
    assumed: Mapping[Node, Node] = field(default_factory=dict)
    # Those of the `assumed` that no file writes: random effects that go on by themselves, with their addresses.
    processes: Mapping[Node, str] = field(default_factory=dict)
    # The nodes that assumptions leave as they are.
    kept: Collection[Node] = ()
    # The last two are changed only to see how much the advice rests on them.
    # Whether a table may count as time blocks.
    finds_blocks: bool = True
    # Whether a formula of yearly data is averaged whole, and not worked out from the means of the data.
    averages_effects: bool = False

    @staticmethod
    def of_fitted_years(history: Dimension, years: Dimension, inputs: Sequence[Node]) -> Conditions:
        """The mean conditions of some fitted years, which say nothing of the future."""
        return Conditions(history, years, Equations(dict.fromkeys(inputs)), year=None)

    @property
    def is_future(self) -> bool:
        return self.year is not None

    @property
    def written_assumptions(self) -> dict[Node, Node]:
        """The assumptions of the file's `assume`, in its order."""
        return {target: value for target, value in self.assumed.items() if target not in self.processes}

    def gives_future(self, node: Node) -> bool:
        """Whether a node is assumed, or holds a random effect that goes on."""
        return node in self.assumed or self.holds_process(node)

    def holds_process(self, node: Node) -> bool:
        """Whether it goes on reading one of the `processes`. It is then never averaged, which would damp that."""
        if not self.processes:
            return False
        known = self._holding_processes

        def parts(part: Node) -> tuple[Node, ...]:
            is_relabelled = isinstance(part.operation, Take) and is_table(part)
            if part in known or not is_yearly(part) or part.is_settled or is_relabelled or is_renewed(part):
                return ()
            return parts_that_go_on(part)

        for part in postorder([node], parts):
            if part not in known:
                known[part] = part in self.processes or any(known[arg] for arg in parts(part))
        return known[node]

    def corrects_process(self, node: Node) -> bool:
        """Whether it only changes some fitted years of a value that goes on as a process, as `x[2010] = 0` does."""
        if not (isinstance(node.operation, Elementwise) and node.operation.is_patch):
            return False
        is_changed, new_value, as_written = node.args
        return is_yearly(is_changed) and self.holds_process(as_written) and not self.holds_process(new_value)

    @cached_property
    def _holding_processes(self) -> dict[Node, bool]:
        """What `holds_process` has answered."""
        return {}

    def without(self, *targets: Node) -> Conditions:
        """The same conditions, less the assumptions about these values."""
        assumed = {node: value for node, value in self.assumed.items() if node not in targets}
        return replace(self, assumed=assumed)

    def assumed_within(self, formula: Node) -> list[Node]:
        """The values that are assumed for the parts of a formula."""
        return [self.assumed[part] for part in postorder([formula]) if part in self.assumed]

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.history)

    @cached_property
    def follows_stock(self) -> Dependence:
        """Tells whether a node changes with the projected stock, its F or a random number."""
        efforts = set(self.equations.efforts)
        return Dependence(lambda node: is_renewed(node) or node in efforts)

    @cached_property
    def has_assumption(self) -> Dependence:
        """Tells whether an assumption changes a node."""
        return Dependence(self.assumed.__contains__, self.kept)

    @cached_property
    def dated_changes(self) -> dict[Node, int]:
        """The dated changes of the model's own equations, each with its first year."""
        equations = self.equations
        return self.calendar.dated_changes([*equations.efforts, *equations.curves, *equations.formulas])

    @property
    def change_with_the_years(self) -> bool:
        """Whether one projected year may have other conditions than the next."""
        has_yearly_fixed_f = any(is_yearly(fixed_f) for fixed_f in self.equations.fixed_fs)
        return bool(self.assumed or self.dated_changes or has_yearly_fixed_f)

    @cached_property
    def declared_inputs(self) -> dict[Node, Node]:
        """Each of the family's inputs, and each name that one is set to, with that input."""
        found = {node: node for node in self.equations.inputs}
        for node in self.equations.inputs:
            for name in names_beneath(node):
                found.setdefault(name, node)
        return found

    # How a part of a formula gets its value.

    def input(self, node: Node, formula: Node) -> Input | None:
        """How a part of `formula` that does not follow the stock gets its value; None if it is rebuilt from its parts."""
        if not is_yearly(node) or self.holds_process(node):
            return None
        if node not in self._found:
            if self.is_future:
                self._found[node] = self._future_input(node, formula)
            else:
                self._found[node] = self._past_input(node)
        return self._found[node]

    def share(self, test: Node, formula: Node) -> Input | None:
        """The share of the averaged years in which a test of yearly data held. Their mean cannot stand in the test."""
        if not is_yearly(test):
            return None
        if self.is_future and not self._tests_averaged_data(test, formula):
            return None
        holds = apply(Operator.NOT_EQUAL, test, 0)
        return Input(holds, "averaged", self._averaged_years(test, formula))

    def declared(self, node: Node, weights: Node | None) -> Input:
        """An input that is averaged whole, until any dated change."""
        return Input(node, "averaged", self.averaged, weights, self.calendar.first_change(node))

    @property
    def inputs_found(self) -> list[Input]:
        """The inputs of the formulas that have been rebuilt under these conditions so far."""
        return [found for found in self._found.values() if found]

    def is_mean_of_data(self, found: Input) -> bool:
        """Whether it is averaged, and is no input of the family, of its catch equation or of its spawners."""
        is_the_familys = found.node in self.declared_inputs or found.node in self._averaged_parts
        return found.origin == "averaged" and found.dated is None and not is_the_familys

    def reads_more_than_inputs(self, test: Node) -> bool:
        """Whether it varies by year other than through the family's inputs, each of which has its one value."""
        if not self.is_future:
            return is_yearly(test)

        def parts(node: Node) -> list[Node]:
            return [] if node in self.declared_inputs else yearly_parts(node)

        for part in postorder([test], parts):
            is_other = is_yearly(part) and part not in self.declared_inputs
            if is_other and (is_table(part) or not yearly_parts(part)):
                return True
        return False

    @cached_property
    def _found(self) -> dict[Node, Input | None]:
        """What `input` has answered. It is no field, so that `replace` starts the new conditions afresh."""
        return {}

    def _future_input(self, node: Node, formula: Node) -> Input | None:
        """The rules of docs/future.md. The first that fits the node decides."""
        if node in self.declared_inputs:
            weights = self.equations.inputs[self.declared_inputs[node]]
            return self.declared(node, weights)
        if node in self._averaged_parts:
            years = self._averaged_years(node, formula)
            return Input(node, "averaged", years, dated=self.calendar.first_change(node))
        if is_true_or_false(node) and self._tests_averaged_data(node, formula):
            return self._plain_mean(node, formula)
        if self.averages_effects and self._is_effect_of_data(node, formula):
            return self._plain_mean(node, formula)
        # Written time blocks, and a value that is padded, are rebuilt from their last piece.
        if not is_table(node) or is_written_as_blocks(node) or unpadded_years(node) is not None:
            return None
        last_block = last_block_of_table(node) if self.finds_blocks else ()
        if last_block:
            return Input(node, "last_block", self.history.only(last_block))
        return self._plain_mean(node, formula)

    def _past_input(self, node: Node) -> Input | None:
        """Under the conditions of fitted years, time blocks and `year` itself are averaged like any table."""
        is_averaged = (
            node in self.declared_inputs
            or self._is_averaged_whole(node)
            or is_true_or_false(node)
            or isinstance(node.operation, Labels)
            or len(self.averaged) == 1
        )
        if not is_averaged:
            return None
        own_years = unpadded_years(node) or years_of(node)
        return Input(node, "averaged", self._among_averaged(own_years))

    def _plain_mean(self, node: Node, formula: Node) -> Input:
        return Input(node, "averaged", self._averaged_years(node, formula))

    def _is_effect_of_data(self, node: Node, formula: Node) -> bool:
        """Whether it is a formula that varies by year only through averaged data, as `exp(b * temperature)` does."""
        if is_table(node) or not yearly_parts(node):
            return False
        inputs = [self.input(part, formula) for part in yearly_parts(node)]
        return all(found is not None and self.is_mean_of_data(found) for found in inputs)

    @cached_property
    def _averaged_parts(self) -> set[Node]:
        """The tables and time blocks of the catch equation, the spawners and the summary. Curves keep their own."""
        in_curves = set(postorder(self.equations.curves, yearly_parts))
        efforts_and_curves = {*self.equations.efforts, *self.equations.curves}

        def has_one_value(node: Node) -> bool:
            return not self.follows_stock(node) and not self.holds_process(node)

        def is_averaged(node: Node) -> bool:
            return has_one_value(node) and self._is_averaged_whole(node)

        def parts(node: Node) -> list[Node]:
            is_input = node in self.declared_inputs and has_one_value(node)
            is_test_of_year = is_true_or_false(node) and self.calendar.is_calendar(node)
            if node in efforts_and_curves or is_input or is_test_of_year or is_averaged(node):
                return []
            return yearly_parts(node)

        reached = postorder(self.equations.formulas, parts)
        return {node for node in reached if node not in in_curves and is_averaged(node)}

    def _is_averaged_whole(self, node: Node) -> bool:
        """Whether it is a table, or one in another spelling: a choice between years, a trend or a dated change."""
        if not is_yearly(node) or is_true_or_false(node):
            return False
        is_choice = node.operator is Operator.WHERE and self.reads_more_than_inputs(node.args[0])
        is_trend = any(isinstance(part.operation, Labels) for part in yearly_parts(node))
        return is_table(node) or is_choice or is_trend or self.calendar.own_change(node) is not None

    def _tests_averaged_data(self, test: Node, formula: Node) -> bool:
        """Whether a condition with no dated change reads yearly data of which the future has only the mean."""
        if self.calendar.first_change(test) or not self.reads_more_than_inputs(test):
            return False

        def input_of(part: Node) -> Input | None:
            return None if is_true_or_false(part) else self.input(part, formula)

        def parts(part: Node) -> list[Node]:
            return [] if input_of(part) else yearly_parts(part)

        inputs = map(input_of, postorder([test], parts))
        return any(found.origin == "averaged" for found in inputs if found)

    # Which years are averaged.

    @cached_property
    def _years_read(self) -> dict[Node, set[int]]:
        return years_read([*self.equations.curves, *self.equations.formulas])

    def _averaged_years(self, node: Node, formula: Node) -> Dimension:
        """The years of a node's mean. A year in which its value cannot matter does not count."""
        own_years = years_of(node)
        if not self.is_future:
            return self._among_averaged(own_years)
        # The model's own equations come first. A node that they do not read belongs to `formula` alone.
        read = self._years_read.get(node) or years_read([formula]).get(node) or own_years.whole_numbers
        return self._among_averaged(own_years.only(sorted(read)))

    def _among_averaged(self, years: Dimension) -> Dimension:
        """Those of `years` that are averaged, or all of them if none is."""
        averaged = [year for year in years.labels if year in self.averaged.labels]
        return years.only(averaged) if averaged else years


def names_beneath(node: Node) -> list[Node]:
    """The names whose value it simply is, as `m` in `mortality.natural = m`."""
    names = []
    while isinstance(node.operation, Identity) and not node.is_settled:
        node = node.args[0]
        if isinstance(node.operation, Named):
            names.append(node)
    return names
