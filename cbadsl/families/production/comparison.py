"""What `cbadsl equiv` compares in a production model."""

from __future__ import annotations

from cbadsl.model.comparison import FamilyComparison, Section
from cbadsl.model.model import Model

# The fields of a production curve that a run shows.
_SHOWN = ("r", "k", "p", "msy", "b_msy", "f_msy")


def comparison(model: Model) -> FamilyComparison:
    """The curve's fields are only workings: one curve can be written with other parameters."""
    section = Section("production.curve")
    fields = model.get("production.curve").fields
    assert fields is not None
    for name in _SHOWN:
        node = fields.node_or_none(name)
        if node is not None:
            section.workings[name] = node
    return FamilyComparison([section])
