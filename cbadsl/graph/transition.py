"""TRANSITION: the old `node.op` and `node.attrs`. It also shows what each old key has become."""

from typing import Any

from cbadsl.graph import node as n

_OPS = {n.Estimate: "parameter", n.Named: "name", n.InUnit: "call", n.WeightedSum: "weighted_sum"}
_OLD = {
    "label_of": "axis",
    "marks_changed_cells": "changed_cells",
    "data": "of",
    "is_local": "local",
    "is_data": "data",
    "is_advice": "advice",
    "is_settled": "settled",
    "is_copy": "copy",
    "compared_at": "compared",
    "is_patch": "patched",
    "of_pieces": "pieces",
    "own_years": "own",
    "is_falling": "falling",
    "is_concave": "concave",
    "is_searched": "searched",
}


def op_of(node: n.Node) -> str:
    operation = node.operation
    if isinstance(operation, n.Elementwise):
        return operation.operator.value
    if isinstance(operation, n.Reduce):
        return operation.reduction.value
    return _OPS.get(type(operation)) or type(operation).__name__.lower()


def attrs_of(node: n.Node) -> dict[str, Any]:
    own = dict(vars(node.operation))
    if isinstance(node.operation, n.WeightedSum):
        return {}
    for name in ("operator", "reduction", "meaning", "marks_presence"):
        own.pop(name, None)
    request = own.pop("request", None)
    found = {
        _OLD.get(k, k): v
        for k, v in own.items()
        if (v is not None and v is not False) or k == "into" or (k == "span" and own.get("key"))
    }
    if request:
        found |= vars(request) | {"kind": "se" if isinstance(request, n.StandardErrorOf) else "projected"}
    return found
