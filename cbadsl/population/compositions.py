"""Sets a composition's expected fish beside its samples, in a stock with groups, lengths or seasonal steps."""

from __future__ import annotations

from cbadsl.dimensions import SEX, within_a_sample
from cbadsl.elaboration.context import Context
from cbadsl.elaboration.functions import Arg, Closure
from cbadsl.graph import shaping
from cbadsl.graph.node import Node
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, located
from cbadsl.language.messages import msg
from cbadsl.library.samples import as_sampled


def compare_as_sampled(
    context: Context, distribution: Closure, arguments: dict[str, Arg], observed: Node
) -> None:
    """Sums the `expected` fish over whatever the samples do not tell apart, and puts them in the samples' bins.

    Were they only cut to the observed lengths, the fish between the edges of wider bins would be lost.
    """
    axes = context.axes
    if not (axes.groups or axes.steps or axes.length_bins) or not _is_composition(distribution):
        return
    if "size" in arguments:
        _refuse_size_by_sex(arguments["size"], observed)
    written = arguments.get("expected")
    if written is None or written.written is None:
        return
    evaluator = context.evaluator
    with located(written.span):
        expected = as_sampled(evaluator.node(written.written, written.scope), observed, axes)
        for dim in observed.dims:
            if expected.dim(dim.name) is None and not expected.is_constant:
                cause = msg("the observations run over {dimension}, but this does not", dimension=dim.name)
                hint = msg("a fleet's or a survey's fish have `.at_length` and `.at_age_and_length`")
                raise error("dimension-mismatch", cause, None, hint if dim.edges else None)
        expected = shaping.narrow(expected, *observed.dims)
    arguments["expected"] = Arg(written.written, written.scope, lambda: expected, evaluator.as_node)


def _is_composition(distribution: Closure) -> bool:
    """Whether it defines `shown`, as all distributions of proportions do."""
    targets = [line.target for line in distribution.definition.body if isinstance(line, s.Assignment)]
    return any(isinstance(target, s.Name) and target.name == "shown" for target in targets)


def _refuse_size_by_sex(size: Arg, observed: Node) -> None:
    sample = within_a_sample(observed.dims)
    if len(sample) > 1 and size.node().dim(SEX):
        cause = msg("both sexes are one sample here, so `size` may not run over sex")
        hint = msg('add the sizes up, or give each sex a line of its own, as in `lengths["female"] ~ …`')
        raise error("dimension-mismatch", cause, size.span, hint)
