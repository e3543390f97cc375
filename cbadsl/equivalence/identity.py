"""Whether two models are identical: some pairing of their estimates makes the two graphs one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from cbadsl.equivalence.canonical import Numbering
from cbadsl.equivalence.side import Side
from cbadsl.graph.node import Node


def are_identical(numbering: Numbering, first: Side, second: Side) -> bool:
    """Whether the two outlines get one number, with each estimate paired with one of the same start and bounds."""
    signatures = {}
    for estimate in (*first.estimates, *second.estimates):
        signatures[estimate.node] = numbering.signature(estimate)
    counts = Counter(signatures[estimate.node] for estimate in first.estimates)
    if counts != Counter(signatures[estimate.node] for estimate in second.estimates):
        return False

    def outlines_match(marks: Mapping[Node, str]) -> bool:
        """Estimates are taken for one another if they have the same signature, and the same mark or none."""
        leaves = {node: (signature, marks.get(node)) for node, signature in signatures.items()}
        numbers = numbering.nodes(leaves)
        return numbering.section(first.outline, numbers) == numbering.section(second.outline, numbers)

    if not outlines_match({}):
        return False

    # Estimates of one file with the same signature were taken for one another, and must now be told apart.
    tied_in_first = [estimate for estimate in first.estimates if counts[signatures[estimate.node]] > 1]
    tied_in_second = [estimate for estimate in second.estimates if counts[signatures[estimate.node]] > 1]
    if not tied_in_first:
        return True
    if outlines_match({estimate.node: estimate.address for estimate in (*tied_in_first, *tied_in_second)}):
        return True

    # Their addresses do not pair them. Each in turn takes the first partner that keeps the outlines the same.
    marks: dict[Node, str] = {}
    for estimate in tied_in_first:
        for partner in tied_in_second:
            if partner.node in marks or signatures[partner.node] != signatures[estimate.node]:
                continue
            tried = marks | {estimate.node: estimate.address, partner.node: estimate.address}
            if outlines_match(tried):
                marks = tried
                break
        else:
            return False
    return True
