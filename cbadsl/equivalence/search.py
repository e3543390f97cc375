"""Looks for a case in which two models give different numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cbadsl.equivalence.advice_outline import STOCK_SIZE
from cbadsl.equivalence.blame import cause_of
from cbadsl.equivalence.cases import beside_thresholds, generated, shrunk
from cbadsl.equivalence.declared import amount, unequal_cell
from cbadsl.equivalence.estimates import Estimate
from cbadsl.equivalence.quantities import Quantity, Reading, in_any_cell, quantities_of
from cbadsl.equivalence.side import Side
from cbadsl.equivalence.trial import Trial
from cbadsl.equivalence.verdict import Difference, Verdict
from cbadsl.graph.arithmetic import apply, combine
from cbadsl.graph.node import Node, postorder, through_forwards
from cbadsl.graph.units import PLAIN
from cbadsl.language.errors import error
from cbadsl.language.messages import msg

_COMPARISONS = ("<", "<=", ">", ">=")
# Each case is run again with its inputs moved by about this much, to see what rounding alone can do.
_NUDGE = 1e-13
_CELLS_AT_ONCE = 30_000_000
_PLAIN_POSITIONS = sorted((step / 20 for step in range(-20, 21) if step), key=abs)


class Search:
    def __init__(self, trial: Trial) -> None:
        self.trial, self.quantities = trial, quantities_of(trial.pairing)
        self._usual: dict[Quantity, float] = {}
        self._constant: float | None = None
        self._nudge = _NUDGE * np.random.default_rng(0).choice([-1, -0.5, 0.5, 1], (trial.size, 1))
        cells = max(
            sum(np.prod(node.shape) for node in side.nodes if node.varies_with) for side in trial.sides
        )
        self._batch = max(8, int(_CELLS_AT_ONCE // (2 * cells + 1)))

    def verdict(self, count: int, seed: int) -> Verdict:
        cases = generated(self.trial.size, count, seed)
        if outside := self._outside_bounds(cases):
            return Verdict("different", (outside,))
        usable = np.zeros((len(self.quantities), 0), dtype=bool)
        read = self._reader(self.quantities)
        for batch in self._batches(cases):
            readings = read(batch)
            possible = np.ones(batch.shape[1], dtype=bool)
            for quantity, reading in zip(self.quantities, readings, strict=True):
                if (failing := reading.failing & possible).any():
                    # A case in which both models give numbers is the easier to follow.
                    best = np.lexsort((np.abs(batch).sum(axis=0), ~reading.finite, ~failing))[0]
                    return Verdict("different", (self._explained(quantity, batch[:, best]),))
                # A run would stop at a stock that is not a number, so nothing that follows from it counts.
                possible &= reading.finite | (
                    quantity.name not in self.trial.sides[0].model.population.series
                )
            usable = np.concatenate([usable, [reading.usable for reading in readings]], axis=1)
        if not (agreed := int(usable.all(axis=0).sum())):
            worst = self.quantities[int(usable.sum(axis=1).argmin())]
            cause = msg("the files cannot be compared: `{name}` is not a number in either", name=worst.name)
            raise error("not-comparable", cause, worst.places[0], msg("run `cbadsl eval` on each to see why"))
        return Verdict("no difference found", (), agreed, usable.shape[1] - agreed, self._constant or 0.0)

    def _batches(self, cases: np.ndarray) -> Iterator[np.ndarray]:
        yield from self._split(cases)
        first, second = (_switches(side) for side in self.trial.sides)
        if first or second:
            run = self.trial.compiled(first, second)

            def states(columns: np.ndarray) -> np.ndarray:
                parts = [
                    [x.reshape(-1, x.shape[-1])[-1] for own in run(b) for x in own]
                    for b in self._split(columns)
                ]
                return np.concatenate(parts, axis=1)

            yield from self._split(
                beside_thresholds(np.concatenate([cases, self._alone([-1, 1])], axis=1), states)
            )

    def _split(self, cases: np.ndarray) -> list[np.ndarray]:
        return [cases[:, at : at + self._batch] for at in range(0, cases.shape[1], self._batch)]

    def _alone(self, positions: Sequence[float]) -> np.ndarray:
        """The start, with each input that is no estimate moved in turn to each of these positions."""
        rows = [own.rows.start for own in self.trial.free if len(own.names) == 1]
        cases = np.zeros((self.trial.size, len(rows), len(positions)))
        cases[rows, range(len(rows))] = positions
        return cases.reshape(self.trial.size, len(rows) * len(positions))

    def _reader(self, quantities: Sequence[Quantity]) -> Callable[[np.ndarray], list[Reading]]:
        run = self.trial.compiled([own.nodes[0] for own in quantities], [own.nodes[1] for own in quantities])

        def read(cases: np.ndarray) -> list[Reading]:
            found = run(np.concatenate([cases, cases + self._nudge], axis=1))
            return [self._reading(own, a, b) for own, a, b in zip(quantities, *found, strict=True)]

        return read

    def _reading(self, quantity: Quantity, a: np.ndarray, b: np.ndarray) -> Reading:
        if quantity not in self._usual:
            sizes = np.where(np.isfinite(a), np.abs(a), 0).reshape(-1, a.shape[-1]).max(axis=0)
            self._usual[quantity] = float(np.quantile(sizes[sizes > 0], 0.25)) if sizes.any() else 0.0
        if quantity.name != "objective":
            return Reading.of(a, b, quantity, self._usual[quantity])
        if self._constant is None and (finite := np.isfinite(a) & np.isfinite(b)).any():
            # The first case whose objective is not so large that the gap would be lost in its rounding.
            at = int(
                (np.abs(a) <= 1e3 * (1 + np.abs(a[finite]).min()) + np.where(finite, 0, np.nan)).argmax()
            )
            is_rounding = abs(b[at] - a[at]) <= quantity.tolerance * max(abs(a[at]), 1)
            self._constant = 0.0 if is_rounding else float(b[at] - a[at])
        # An objective may be near zero by chance, while its terms are not.
        return Reading.of(a, b - (self._constant or 0), quantity, 1e3 * (1 + abs(self._constant or 0)))

    def _explained(self, quantity: Quantity, case: np.ndarray) -> Difference:
        read = self._reader([quantity])
        is_finite = read(case[:, None])[0].finite[0]

        def fails(cases: np.ndarray) -> np.ndarray:
            found = read(cases)[0]
            return found.failing & (found.finite | ~is_finite)

        plain = np.concatenate([0 * case[:, None], self._alone(_PLAIN_POSITIONS), case[:, None]], axis=1)
        case = shrunk(plain[:, np.concatenate([fails(own) for own in self._split(plain)]).argmax()], fails)
        reading = read(case[:, None])[0]
        a, b, bad = reading.first[..., 0], reading.second[..., 0], reading.bad[..., 0]
        is_objective = quantity.name == "objective"
        b = b + (self._constant or 0) * is_objective
        effects = [
            quantity.mismatch
            or unequal_cell(quantity.name, quantity.nodes[0], self.trial.sides[0], bad, a, b)
        ]
        if is_objective and self._constant:
            effects.append(
                msg("The gap is not a constant: in another case it is {gap:.12g}.", gap=self._constant)
            )
        cause, places = cause_of(self.trial, quantity, case)
        keys = {n.attrs["key"] for n in postorder(quantity.nodes, through_forwards) if n.op == "given"}
        return Difference(
            tuple(dict.fromkeys([*cause, *effects])), places, tuple(self.trial.described(case, keys))
        )

    def _outside_bounds(self, cases: np.ndarray) -> Difference | None:
        """A case that the first file allows, and that the mapping takes to where the second does not."""
        for own in self.trial.pairing.mapped:

            def outside(columns: np.ndarray, own: Estimate = own) -> tuple[np.ndarray, np.ndarray]:
                values = self.trial.inputs(columns)[1][own.address].reshape(own.start.size, -1) * own.factor
                values = np.broadcast_to(values, (own.start.size, columns.shape[1]))
                slack = 1e-9 * np.abs(values)
                bad = (values + slack < own.lower[:, None]) | (values - slack > own.upper[:, None])
                if own.total is not None:
                    bad = bad | (np.abs(values.sum(axis=0) - own.total) > slack.sum(axis=0))
                return bad, values

            if (failing := in_any_cell(outside(cases)[0])).any():
                case = shrunk(cases[:, failing.argmax()], lambda columns: in_any_cell(outside(columns)[0]))
                bad, values = outside(case[:, None])
                cause = msg(
                    "The mapping makes `{name}` {value}, which the second file's bounds or sum do not allow.",
                    name=own.parameter.element_addresses[int(bad.argmax())],
                    value=amount(values[bad][0] / own.factor, own.parameter.display_unit),
                )
                return Difference(
                    (cause,), (None, own.parameter.span), tuple(self.trial.described(case, set()))
                )
        return None


def _switches(side: Side) -> list[Node]:
    """The comparisons that choose a rule's case, and those that decide a risk or keep a trial."""
    sections = list(side.outline.walk())
    resized: set[Node] = set()
    for node in side.nodes:
        if node.attrs.get("key") == STOCK_SIZE or (node.op != "root" and not resized.isdisjoint(node.args)):
            resized.add(node)
    events = [node for own in sections for key, node in own.quantities.items() if key in ("event", "kept")]
    tests = postorder(events, lambda node: () if node.op in _COMPARISONS else node.args)
    found = [node for node in tests if node.op in _COMPARISONS]
    for node in (node for node in side.nodes if node in resized):
        if node.op in _COMPARISONS:
            found.append(node)
        elif node.op in ("min", "max"):
            found.append(combine("<", node.args, PLAIN))
        elif node.op == "abs":
            found.append(apply("<", node.args[0], 0))
    return [node for node in dict.fromkeys(found) if not node.unknowns and not node.is_constant]
