"""Runs a projection's replicates, a block at a time, on the same random numbers for every F."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from cbadsl.advice.fitted import Fitted
from cbadsl.advice.settings import RunFailure
from cbadsl.backends.numpy_model import compile_stage
from cbadsl.backends.numpy_module import draw_nodes
from cbadsl.backends.numpy_runtime import BLOCK, Values, draw_starts
from cbadsl.graph.node import Node, postorder
from cbadsl.language.errors import Problem, error
from cbadsl.language.messages import msg
from cbadsl.models.projection import Projection

# Starts and random numbers are kept up to this size; past it they are drawn again for each pass.
_KEPT_BYTES = 250_000_000


class Simulation:
    def __init__(self, fitted: Fitted, projection: Projection) -> None:
        self.fitted, self.projection = fitted, projection
        self.replicates = projection.block.replicates
        self.seed = projection.block.seed if fitted.settings.seed is None else fitted.settings.seed
        self._code = fitted.numpy.text.projections[projection]
        self._kept: dict[int, Values] = {}
        self._redrawn: dict[int, int] = {}

    @property
    def redrawn(self) -> int:
        """The starts that were impossible and drawn again, once every block has been run."""
        return sum(self._redrawn.values())

    def blocks(self) -> Iterator[tuple[int, Values]]:
        for block, first in enumerate(range(0, self.replicates, BLOCK)):
            size = min(BLOCK, self.replicates - first)
            started = self._kept.get(block) or self._start(block, size)
            if (block + 1) * sum(value.nbytes for value in started.values()) <= _KEPT_BYTES:
                self._kept[block] = started
            yield size, self.fitted.values | started

    def _start(self, block: int, size: int) -> Values:
        start = self.fitted.numpy.namespace[self._code.start]
        try:
            started, self._redrawn[block] = draw_starts(
                start, self.fitted.values, self._code.draws, size, self.seed, block
            )
        except ArithmeticError:
            cause = msg(
                "no start could be drawn that is a possible stock and can yield the last year's catch"
            )
            hint = msg("check `start` and `last_catch`, and the standard errors of the last year's stock")
            raise RunFailure(
                Problem("impossible-start", cause, self.projection.block.origin.span, hint)
            ) from None
        return started

    def run(self, values: Values, f: float) -> Values:
        """The projection's own outputs for one block, from the compiled module."""
        return self._checked(self.fitted.numpy.namespace[self._code.run](values | {"f": f}), f)

    def stage(
        self, outputs: Mapping[str, Node], *, after_run: bool = False
    ) -> Callable[[Values, float], Values]:
        """Any projected nodes, for one block and one F. `after_run` reuses what `run` gave, passed in with the block."""
        streams = dict(self._code.draw_keys)
        draws = draw_nodes(list(outputs.values()), streams)
        for node, key in draws.items():
            if key not in self._code.draws:
                raise error(
                    "misplaced",
                    msg("random numbers belong in the `projection` block"),
                    node.attrs.get("span"),
                )
        # A shorter projection takes the first years of the same numbers.
        cut = {f"{key} to {node.shape}": (key, node.shape[:1]) for node, key in draws.items()}
        known = self._code.known | {node: f"{key} to {node.shape}" for node, key in draws.items()}
        known |= (
            {node: f"projected {key}" for key, node in self.projection.outputs.items()} if after_run else {}
        )
        # A comparison with NaN is merely false, so what is compared is looked at too.
        compared = [
            arg
            for part in postorder(outputs.values(), lambda n: n.args if _is_test(n) else ())
            for arg in part.args
            if _is_test(part)
        ]
        function = compile_stage(
            {**{f"#{index}": node for index, node in enumerate(compared)}, **outputs}, known
        )

        def run(values: Values, f: float) -> Values:
            drawn = {name: values[key][tuple(map(slice, length))] for name, (key, length) in cut.items()}
            found = self._checked(function(values | drawn | {"f": f}), f)
            return {key: found[key] for key in outputs}

        return run

    def means(self, outputs: Mapping[str, Node]) -> Callable[[float], Values]:
        """The mean of each node over the replicates, as a function of F."""
        return partial(self._means, self.stage(outputs))

    def _means(self, stage: Callable[[Values, float], Values], f: float) -> Values:
        totals: Values = {}
        for size, values in self.blocks():
            for key, value in stage(values, f).items():
                totals[key] = totals.get(key, 0) + replicated(value, size).sum(axis=-1)
        return {key: total / self.replicates for key, total in totals.items()}

    def _checked(self, found: Values, f: float) -> Values:
        if not all(np.isfinite(value).all() for value in found.values()):
            cause = msg("the projection at F = {f:.4g} gives values that are not finite", f=f)
            hint = msg("check the projection's `recruits` and what it assumes")
            raise RunFailure(Problem("not-finite-projection", cause, self.projection.block.origin.span, hint))
        return found


def _is_test(node: Node) -> bool:
    return (
        node.op in ("<", "<=", ">", ">=", "==", "!=", "and", "or", "not", "name", "call")
        and node.unit.spelled() == ""
    )


def replicated(value: np.ndarray, size: int) -> np.ndarray:
    return np.broadcast_to(value, (*value.shape[:-1], size))
