"""What is wrong with the analyst's input, where, and what to do about it."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span

_EXCERPT_WIDTH = 120
_MOST_PROBLEMS = 50
_LIMITS = ("too-large", "too-deep", "file-too-large")


@dataclass(frozen=True)
class Problem:
    """An error or a warning. `code` is stable, in kebab-case."""

    code: str
    message: Message
    span: Span | None = None
    hint: Message | None = None

    def render(self, language: str = "en", *, warning: bool = False) -> str:
        kind = (msg("warning") if warning else msg("error")).render(language)
        lines = [f"{kind}[{self.code}]: {self.message.render(language)}"]
        margin = " " * len(str(self.span.line)) if self.span else " "
        if self.span:
            excerpt, carets = _excerpt(self.span)
            lines += [f"{margin}--> {self.span}", f"{self.span.line} | {excerpt}", f"{margin} | {carets}"]
        if self.hint:
            lines.append(f"{margin} = {self.hint.render(language)}")
        return "\n".join(lines)


def _excerpt(span: Span) -> tuple[str, str]:
    skipped = max(0, span.column - _EXCERPT_WIDTH + 20)
    shown = span.line_text[skipped : skipped + _EXCERPT_WIDTH]
    shown = "".join(character if character.isprintable() else " " for character in shown)
    offset = span.column - 1 - skipped
    return shown, " " * offset + "^" * max(1, min(span.end - span.start, len(shown) - offset))


class InputError(Exception):
    """Bad input: a command prints every problem and exits with 2."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def render(self, language: str = "en") -> str:
        return "\n\n".join(problem.render(language) for problem in self.problems)

    def __str__(self) -> str:
        return self.render()

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.problems


def error(code: str, message: Message, span: Span | None = None, hint: Message | None = None) -> InputError:
    return InputError(Problem(code, message, span, hint))


def did_you_mean(word: str, choices: Iterable[str]) -> Message | None:
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.65)
    return msg("did you mean `{name}`?", name=by_lower_case[close[0]]) if close else None


def suggest(word: str, choices: Iterable[str]) -> Message | None:
    """The nearest choice, or else all of them."""
    names = list(choices)
    return did_you_mean(word, names) or (msg("the choices are: {names}", names=names) if names else None)


@contextmanager
def located(span: Span | None) -> Iterator[None]:
    """Gives a place to the problems raised inside that have none in the analyst's own files."""

    def is_placed(problem: Problem) -> bool:
        if problem.span is None or span is None:
            return span is None
        return span.source.is_built_in or not problem.span.source.is_built_in

    try:
        yield
    except InputError as raised:
        if all(map(is_placed, raised.problems)):
            raise
        raise InputError(*(p if is_placed(p) else replace(p, span=span) for p in raised.problems)) from None


class Problems:
    """Gathers errors, so that the analyst sees all of a file's in one go."""

    def __init__(self) -> None:
        self.found: list[Problem] = []

    def add(self, *problems: Problem) -> None:
        for problem in problems:
            if problem not in self.found and len(self.found) < _MOST_PROBLEMS:
                self.found.append(problem)
        # Past a limit, everything that follows would fail too, and slowly.
        if len(self.found) == _MOST_PROBLEMS or any(problem.code in _LIMITS for problem in problems):
            self.raise_any()

    @contextmanager
    def gather(self) -> Iterator[None]:
        try:
            yield
        except InputError as raised:
            self.add(*raised.problems)

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*sorted(self.found, key=_position))


def _position(problem: Problem) -> tuple[str, int]:
    return (problem.span.source.name, problem.span.start) if problem.span else ("", 0)
