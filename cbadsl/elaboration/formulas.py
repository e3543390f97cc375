"""What a finished model can still be asked."""

from __future__ import annotations

from cbadsl.elaboration.context import Context
from cbadsl.elaboration.scope import Scope
from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.spec.keys import Block


class Formulas:
    """Evaluates formulas among the names of a finished model. Unlike a `Context`, it defines none."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._evaluator = context.evaluator

    @property
    def user(self) -> Scope:
        """The analyst's own names."""
        return self._context.user

    @property
    def labelled(self) -> Scope:
        """The names of fleets, surveys and reference points."""
        return self._context.labelled

    @property
    def model(self) -> Scope:
        """The names that the family gives."""
        return self._context.model

    def get(self, formula: str, **values: object) -> Node:
        """A formula of the model's and the library's names, and of `values`."""
        return self._context.get(formula, **values)

    def block(self, block: Block) -> Scope:
        """The values of a block's keys."""
        return self._context.block(block)

    def reason(self, formula: s.Expr | None) -> dict[str, str] | None:
        """The analyst's text by language; the key "" stands for any."""
        return self._context.reason(formula)

    def value(self, formula: s.Expr) -> object:
        """What a formula of the analyst's stands for."""
        return self._evaluator.value(formula, self.user)

    def node(self, formula: s.Expr, scope: Scope | None = None) -> Node:
        """A formula that must be a number or an array. It sees the analyst's names, or else those of `scope`."""
        return self._evaluator.node(formula, scope or self.user)

    def as_node(self, value: object) -> Node:
        """A value that must be a number or an array. A function is called with no arguments."""
        return self._evaluator.as_node(value)

    def call(self, function: object, **values: object) -> Node:
        """Calls a function of the language, such as a distribution's `from_residual`."""
        return self.as_node(self._evaluator.call(function, None, **values))

    def renew_limits(self) -> None:
        """Starts the count of work again, so that many formulas can be asked one after another."""
        self._evaluator.renew_limits()
