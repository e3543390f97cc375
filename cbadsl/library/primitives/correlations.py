"""What the library's correlated errors cannot say in the language."""

from __future__ import annotations

from cbadsl.elaboration.functions import Arg
from cbadsl.elaboration.interface import Site
from cbadsl.graph.leaves import constant
from cbadsl.graph.node import Node
from cbadsl.graph.shaping import broadcast
from cbadsl.graph.values import start_value
from cbadsl.language.errors import error
from cbadsl.language.messages import msg
from cbadsl.library.primitives import needs, primitive
from cbadsl.library.primitives.mathematics import presence


@primitive("_runs_over", msg("`true` if the value runs over the dimension of this name."))
def runs_over(site: Site, x: Arg, name: Arg) -> Node:
    return constant(x.node().dim(str(name.value())) is not None)


@primitive("_seen_cells", msg("As `present`, over all the cells of the value even if the model computes it."))
def seen_cells(site: Site, x: Arg) -> Node:
    return broadcast(presence(x.node()), x.node().dims)


@primitive("_checked_correlation", msg("A correlation, once it is seen to be one that can be used."))
def checked_correlation(site: Site, x: Arg, *, beside: Arg | None = None, seen: Arg | None = None) -> Node:
    correlation = x.node()
    if correlation.fields is None or "predicted" not in correlation.fields:
        raise needs(msg("a correlation such as `ar1(0.5)`"), None)
    if beside and seen:
        # A correlation's value is 0 if it is none at all.
        are_both = start_value(correlation).any() and start_value(beside.node()).any()
        if are_both and not start_value(seen.node()).all():
            cause = msg("errors that are correlated across both ages and years can have no missing cell")
            raise error("missing-value", cause)
    return correlation
