"""Puts the changes in order, and joins each that cannot stand alone to those that it needs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from cbadsl.bridge.changes import RENAMED, Differences
from cbadsl.bridge.mixture import mixed_model
from cbadsl.language.errors import InputError, Problem, error, suggest
from cbadsl.language.messages import msg
from cbadsl.model.model import Model
from cbadsl.results.bridge import Change

MAX_CHANGES = 200
# In an order, it stands for every change that is not named.
_THE_REST = "..."


@dataclass(frozen=True)
class Step:
    """Changes that are made together, and the model after them."""

    changes: list[Change]
    # None if not even all the remaining changes give a model. The new file itself then ends the bridge.
    model: Model | None
    # Why the first of the changes could not stand alone.
    joined_because: Problem | None


def in_order(changes: Sequence[Change], order: Sequence[str]) -> list[Change]:
    """The changes in the order of these words. A word is a change's name, the beginning of names, or a kind."""
    if len(changes) > MAX_CHANGES:
        cause = msg(
            "the files differ in {count} ways, and a bridge takes {most}",
            count=len(changes),
            most=MAX_CHANGES,
        )
        raise error("too-large", cause)
    words = [*order] if _THE_REST in order else [*order, _THE_REST]
    kinds = ("revised", "year", "new", "settings")
    for word in order:
        if word not in (*kinds, _THE_REST) and not any(_is_called(change, word) for change in changes):
            cause = msg("no change is called `{name}`", name=word)
            hint = suggest(word, [*kinds, *(change.name for change in changes)])
            raise error("bad-option", cause, None, hint or msg("`--list` shows their names"))

    def place(change: Change) -> int:
        # Every later step is written in the new names.
        if change.name == RENAMED:
            return -1
        fitting = [word for word in words if _is_called(change, word)]
        # In `settings,mortality.natural`, the more exact word wins.
        most_exact = max(fitting, key=lambda word: (word != change.kind, len(word)), default=_THE_REST)
        return words.index(most_exact)

    return sorted(changes, key=place)


def _is_called(change: Change, word: str) -> bool:
    return word in (change.name, change.kind) or change.name.startswith(f"{word}.")


def steps_of(differences: Differences, changes: Sequence[Change]) -> Iterator[Step]:
    """The steps that make these changes in this order."""
    made: list[Change] = []
    waiting = list(changes)
    while waiting:
        step = _next_step(differences, made, waiting)
        yield step
        made += step.changes
        waiting = [change for change in waiting if change not in step.changes]


def _next_step(differences: Differences, made: list[Change], waiting: list[Change]) -> Step:
    def attempt(changes: Iterable[Change]) -> Model | Problem:
        try:
            return mixed_model(differences, {change.name for change in (*made, *changes)})
        except InputError as raised:
            return raised.problems[0]

    alone = attempt(waiting[:1])
    if isinstance(alone, Model):
        return Step(waiting[:1], alone, None)
    # One partner is tried first: a longer run of changes may break what then needs yet others to mend it.
    for partner in waiting[1:]:
        pair = [waiting[0], partner]
        model = attempt(pair)
        if isinstance(model, Model):
            return Step(pair, model, alone)
    for count in range(3, len(waiting) + 1):
        joined = waiting[:count]
        model = attempt(joined)
        if isinstance(model, Model):
            break
    else:
        return Step(waiting, None, alone if len(waiting) > 1 else None)

    # The changes in between that it does not need keep steps of their own.
    for change in reversed(joined[1:-1]):
        fewer = [other for other in joined if other is not change]
        without = attempt(fewer)
        if isinstance(without, Model):
            joined, model = fewer, without
    return Step(joined, model, alone)
