"""The `labels` block: what the report calls each name of the file."""

from __future__ import annotations

from cbadsl.elaboration.context import Context
from cbadsl.language import syntax as s
from cbadsl.language.errors import error, suggest
from cbadsl.language.messages import msg
from cbadsl.spec.blocks.report import LabelsBlock
from cbadsl.spec.spec import Spec

MAX_LABEL_LETTERS = 80

# The yearly series that a report shows, in any model family.
_SERIES = ("biomass", "ssb", "recruits", "f", "catch")


def labels_of(context: Context) -> dict[str, dict[str, str]]:
    """Each label by its name, and then by its language. Errors are gathered in the context."""
    labels: dict[str, dict[str, str]] = {}
    for block in context.spec.all(LabelsBlock):
        names = _names(context.spec)
        # A scenario or an override may have removed what the file labels.
        is_as_written = not (context.spec.scenario or context.spec.overrides)
        for statement in block.origin.statements:
            assert isinstance(statement, s.Assignment)
            name = statement.target.span.text
            with context.problems.gather():
                if is_as_written and name not in names:
                    cause = msg("the file has nothing called `{name}` to label", name=name)
                    raise error("unknown-name", cause, statement.target.span, suggest(name, names))
                if name in labels:
                    raise error("repeated", msg("`{name}` is given twice", name=name), statement.target.span)
                labels[name] = _label(context, statement.value)
    return labels


def _label(context: Context, written: s.Expr) -> dict[str, str]:
    versions = context.reason(written) or {}
    label = {language: " ".join(text.split()) for language, text in versions.items()}
    if not label or not all(0 < len(text) <= MAX_LABEL_LETTERS for text in label.values()):
        cause = msg("a label has from 1 to {most} letters", most=MAX_LABEL_LETTERS)
        raise error("bad-value", cause, written.span)
    return label


def _names(spec: Spec) -> list[str]:
    """Whatever the file names: its `let`s, data, components, reference points, fleets, rules and so on."""
    names = [*_SERIES, *spec.definitions]
    for block in spec.blocks:
        origin = block.origin
        names += origin.entries
        names += [part.name.name for part in origin.statements if isinstance(part, s.Observation)]
        if origin.label and block.labelled != "text":
            names.append(origin.label)
    return names
