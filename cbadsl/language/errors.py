"""What is wrong with the analyst's input, where, and what to do about it."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span

_EXCERPT_WIDTH = 120
# In a long line, this many characters are shown from the start of the fault.
_SHOWN_OF_FAULT = 20
_MOST_PROBLEMS = 50
# How alike two words must be, from 0 to 1, for one to be offered in place of the other.
_LIKENESS = 0.65
_LIMIT_CODES = ("too-large", "too-deep", "file-too-large")


@dataclass(frozen=True)
class Problem:
    """An error or a warning. `code` is stable, in kebab-case."""

    code: str
    message: Message
    span: Span | None = None
    hint: Message | None = None

    def render(self, language: str = "en", *, warning: bool = False) -> str:
        """The problem as a terminal shows it: the cause, the line with the fault marked, and the hint."""
        kind = msg("warning") if warning else msg("error")
        lines = [f"{kind.render(language)}[{self.code}]: {self.message.render(language)}"]
        margin = " "
        if self.span:
            margin = " " * len(str(self.span.line))
            excerpt, carets = _excerpt(self.span)
            lines.append(f"{margin}--> {self.span}")
            lines.append(f"{self.span.line} | {excerpt}")
            lines.append(f"{margin} | {carets}")
        if self.hint:
            lines.append(f"{margin} = {self.hint.render(language)}")
        return "\n".join(lines)


def _excerpt(span: Span) -> tuple[str, str]:
    """The part of its line in which a span starts, and a line of carets to go under it."""
    skipped = max(0, span.column - _EXCERPT_WIDTH + _SHOWN_OF_FAULT)
    shown = span.line_text[skipped : skipped + _EXCERPT_WIDTH]
    shown = "".join(character if character.isprintable() else " " for character in shown)
    offset = span.column - 1 - skipped
    marked = min(span.end - span.start, len(shown) - offset)
    return shown, " " * offset + "^" * max(1, marked)


class InputError(Exception):
    """Bad input: a command prints every problem and exits with 2."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def render(self, language: str = "en") -> str:
        return "\n\n".join(problem.render(language) for problem in self.problems)

    def __str__(self) -> str:
        return self.render()

    def __reduce__(self) -> tuple[type[InputError], tuple[Problem, ...]]:
        """Lets the error pass from a worker process."""
        return InputError, self.problems


def error(code: str, message: Message, span: Span | None = None, hint: Message | None = None) -> InputError:
    """An error with one problem, ready to raise."""
    return InputError(Problem(code, message, span, hint))


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that a misspelt word most likely stands for, if any is close."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=_LIKENESS)
    return by_lower_case[close[0]] if close else None


def did_you_mean(word: str, choices: Iterable[str]) -> Message | None:
    """A hint that names the nearest choice, if any is close."""
    name = nearest(word, choices)
    return None if name is None else msg("did you mean `{name}`?", name=name)


def suggest(word: str, choices: Iterable[str]) -> Message | None:
    """A hint that names the nearest choice, or else all of them."""
    names = list(choices)
    if not names:
        return None
    return did_you_mean(word, names) or msg("the choices are: {names}", names=names)


class located:
    """Gives a place to the problems raised inside that have none in the analyst's own files.

    It is a class because every part of every formula enters one, and `contextmanager` is several times slower.
    """

    def __init__(self, span: Span | None) -> None:
        self._span = span

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, raised: BaseException | None, traceback: object) -> None:
        span = self._span
        if not isinstance(raised, InputError) or span is None:
            return
        if any(_is_better_place(span, problem) for problem in raised.problems):
            placed = []
            for problem in raised.problems:
                placed.append(replace(problem, span=span) if _is_better_place(span, problem) else problem)
            raise InputError(*placed) from None


def _is_better_place(span: Span, problem: Problem) -> bool:
    if problem.span is None:
        return True
    return problem.span.source.is_built_in and not span.source.is_built_in


class Problems:
    """Gathers errors, so that the analyst sees all of a file's in one go."""

    def __init__(self) -> None:
        self.found: list[Problem] = []

    def add(self, *problems: Problem) -> None:
        for problem in problems:
            if problem not in self.found and len(self.found) < _MOST_PROBLEMS:
                self.found.append(problem)
        # Past a limit, everything that follows would fail too, and slowly.
        if len(self.found) == _MOST_PROBLEMS or any(problem.code in _LIMIT_CODES for problem in problems):
            self.raise_any()

    @contextmanager
    def gather(self) -> Iterator[None]:
        """Records an error raised inside, and goes on."""
        try:
            yield
        except InputError as raised:
            self.add(*raised.problems)

    def raise_any(self) -> None:
        """Raises all that has been found, in the order of the files."""
        if self.found:
            raise InputError(*sorted(self.found, key=_position))


def _position(problem: Problem) -> tuple[str, int]:
    if problem.span is None:
        return "", 0
    return problem.span.source.name, problem.span.start
