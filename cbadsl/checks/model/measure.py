"""Warns when a rule or a risk sets one kind of biomass against a reference point of another kind.

A point's `.ssb` and `b0()` are values of `reference_points.measure`, which need not be the biomass that is read.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from cbadsl.graph.node import Call, Node, postorder, unwrapped
from cbadsl.language.errors import Problem
from cbadsl.language.messages import msg
from cbadsl.language.spelling import spell
from cbadsl.model.model import Model
from cbadsl.spec.blocks.advice import ReferencePointsBlock
from cbadsl.spec.keys import Block
from cbadsl.spec.meanings import Meaning


class _Mismatch(NamedTuple):
    """The name of a biomass that a formula reads in place of the measure, and that of a value of the measure."""

    biomass: str
    reference: str


def other_measure(model: Model) -> Iterator[Problem]:
    """Warns of the first formula that does so."""
    for formula, block in _rules_and_risks(model):
        mismatch = _mismatch_in(model, formula)
        if mismatch is None:
            continue
        cause = msg(
            "`{biomass}` is set against `{name}`, which is a value of `{measure}`",
            biomass=mismatch.biomass,
            name=mismatch.reference,
            measure=spell(model.spec.one(ReferencePointsBlock).measure),
        )
        hint = msg("compare like with like, or change `reference_points.measure`")
        yield Problem("other-measure", cause, block.origin.span, hint)
        return


def _rules_and_risks(model: Model) -> Iterator[tuple[Node, Block]]:
    """Each formula of a control rule and each risk of a projection, with its block."""
    for rule in model.rules:
        for formula in rule.formulas_and_events:
            yield formula, rule.block
    for projection in model.projections.values():
        for risk in (projection.risks | projection.required).values():
            yield risk, projection.block


def _mismatch_in(model: Model, formula: Node) -> _Mismatch | None:
    measure = unwrapped(model.get("reference_points.measure"))
    biomass_names = {unwrapped(model.get("summary.biomass")): "biomass", unwrapped(model.get("ssb")): "ssb"}
    point_names = {point.values["ssb"]: name for name, point in model.reference_points.items()}

    def parts_within(node: Node) -> tuple[Node, ...]:
        if node is measure or node in biomass_names or node.is_settled or _unfished_measure(node):
            return ()
        return node.args

    parts = postorder([formula], parts_within)
    if measure in parts:
        return None
    biomasses = [biomass_names[part] for part in parts if part in biomass_names]
    references = []
    for part in parts:
        name = point_names.get(part) or _unfished_measure(part)
        if name:
            references.append(name)
    if not biomasses or not references:
        return None
    return _Mismatch(biomasses[0], references[0])


def _unfished_measure(node: Node) -> str | None:
    """The name of the function, if the node is a call for the unfished biomass that does not say `of` what."""
    call = node.operation
    if isinstance(call, Call) and call.meaning is Meaning.UNFISHED_BIOMASS and "of" not in call.passed:
        return call.function.name.name
    return None
