"""Reads the file that SAM's `saveConf` writes: each setting is a line `$name`, and then its values."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np

from cbadsl.importers.fields import Line, Numbers, ends_early, lines_of, wrong_count
from cbadsl.language.errors import InputError, did_you_mean, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Source, Span

# The key of a cell that has no parameter.
NO_KEY = -1
_LARGEST_KEY = 9999

# A file must have these.
_OF_EVERY_RELEASE = """
    minAge maxAge maxAgePlusGroup keyLogFsta corFlag keyLogFpar keyQpow keyVarF keyVarLogN keyVarObs obsCorStruct
    keyCorObs stockRecruitmentModelCode noScaledYears keyScaledYears keyParScaledYA fbarRange
"""
# Older releases lack some of these. By default each is switched off.
_OF_LATER_RELEASES = """
    keyVarLogP keyBiomassTreat obsLikelihoodFlag fixVarToWeight fracMixF fracMixN fracMixObs constRecBreaks
    predVarObsLink stockWeightModel catchWeightModel matureModel mortalityModel keyXtraSd logNMeanAssumption
    initState
"""
# SAM reads these only under an option that is refused.
_IDLE = """
    hockeyStickCurve keyStockWeightMean keyStockWeightObsVar keyCatchWeightMean keyCatchWeightObsVar keyMatureMean
    keyMortalityMean keyMortalityObsVar
"""
_REQUIRED = _OF_EVERY_RELEASE.split()
_OPTIONAL = _OF_LATER_RELEASES.split()
_KNOWN = (*_REQUIRED, *_OPTIONAL, *_IDLE.split())
_HEADING = re.compile(rf"^[ \t]*\$({'|'.join(_REQUIRED)})\b", re.MULTILINE)


def has_a_setting(source: Source) -> bool:
    return _HEADING.search(source.text) is not None


@dataclass(frozen=True)
class Setting:
    """One setting. A vector may run over several lines, and a matrix has a line for each row."""

    heading: Span
    lines: list[Line] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.heading.text.removeprefix("$")

    @property
    def what(self) -> Message:
        return msg("the setting `{name}`", name=self.name)

    @property
    def words(self) -> list[Span]:
        return [word for line in self.lines for word in line.words]

    def counted(self, count: int) -> list[Span]:
        """The words, of which there must be so many."""
        words = self.words
        if len(words) != count:
            cause = msg(
                "{what}: the count of values is {count}, not {wanted}",
                what=self.what,
                count=len(words),
                wanted=count,
            )
            raise error("wrong-shape", cause, words[0].to(words[-1]) if words else self.heading)
        return words

    def numbers(self, count: int | None = None) -> Numbers:
        """A vector, which must have `count` values if that is given."""
        numbers = Numbers.of(self.words, self.what, -1)
        if count is not None:
            self.counted(count)
        return numbers

    def key_vector(self, count: int) -> Numbers:
        return _as_keys(self.numbers(count))

    def key_matrix(self, rows: int, columns: int, hint: Message, *, allow_missing: bool = False) -> Numbers:
        """A matrix of keys. The `hint` says what its rows are."""
        for line in self.lines:
            if len(line.words) != columns:
                raise wrong_count(self.what, columns, line)
        if len(self.lines) != rows:
            cause = msg(
                "{what}: the count of rows is {count}, not {wanted}",
                what=self.what,
                count=len(self.lines),
                wanted=rows,
            )
            raise error("wrong-shape", cause, self.heading, hint)
        return _as_keys(Numbers.of(self.words, self.what, rows, columns, allow_missing=allow_missing))


def _as_keys(numbers: Numbers) -> Numbers:
    """Whole numbers, with `NO_KEY` for `NA` and for any that is negative."""
    written = replace(numbers, values=np.nan_to_num(numbers.values, nan=NO_KEY))
    written.whole(-_LARGEST_KEY, _LARGEST_KEY)
    return replace(written, values=np.maximum(written.values, NO_KEY))


class Settings:
    """The settings of a file, by name."""

    def __init__(self, source: Source) -> None:
        self._found: dict[str, Setting] = {}
        current = None
        for line in lines_of(source):
            if not line.words:
                continue
            if line.words[0].text.startswith("$"):
                current = self._begin(line)
            elif current is None:
                raise error("wrong-shape", msg("these values come before the first `$` setting"), line.span)
            else:
                current.lines.append(line)
        for position, name in enumerate(_REQUIRED):
            if name not in self._found:
                raise self._lacks(name, _REQUIRED[position:], source)

    def __getitem__(self, name: str) -> Setting:
        return self._found[name]

    def __contains__(self, name: str) -> bool:
        return name in self._found

    @property
    def absent(self) -> list[str]:
        """The settings that the file leaves at their defaults."""
        return [name for name in _OPTIONAL if name not in self._found]

    def _begin(self, line: Line) -> Setting:
        heading, *others = line.words
        setting = Setting(heading)
        name = setting.name
        if name not in _KNOWN:
            cause = msg("`{name}` is no setting of SAM that can be imported", name=name[:40])
            raise error("unsupported", cause, heading, did_you_mean(name, _KNOWN))
        if name in self._found:
            raise error("repeated", msg("{what} is given twice", what=setting.what), heading)
        if others:
            # SAM would pass over them without a word.
            cause = msg("{what}: the values must begin on the next line", what=setting.what)
            raise error("wrong-shape", cause, others[0])
        self._found[name] = setting
        return setting

    def _lacks(self, name: str, later: list[str], source: Source) -> InputError:
        """The error for a setting that is needed, at the one that would have followed it."""
        what = msg("the setting `{name}`", name=name)
        following = [self._found[other] for other in later if other in self._found]
        if not following:
            return ends_early(what, source)
        return error("missing-key", msg("{what} is missing before this one", what=what), following[0].heading)
