"""Refuses, by name, each of SAM's options that the new file could not carry."""

from __future__ import annotations

import re

from cbadsl.importers.lowestoft.contents import Choice, Content
from cbadsl.importers.lowestoft.files import file_name
from cbadsl.importers.sam.settings import NO_KEY, Setting, Settings
from cbadsl.language.errors import InputError, Problem, error
from cbadsl.language.messages import msg
from cbadsl.language.source import Span

# The values that each of these settings may hold. One with none must be empty.
_NUMBERS: dict[str, tuple[int, ...]] = {
    "corFlag": (0, 1, 2),
    "keyVarLogP": (),
    "stockRecruitmentModelCode": (0, 1, 2, 3),
    "keyBiomassTreat": (NO_KEY,),
    "fixVarToWeight": (0,),
    "fracMixF": (0,),
    "fracMixN": (0,),
    "fracMixObs": (0,),
    "constRecBreaks": (),
    "stockWeightModel": (0,),
    "catchWeightModel": (0,),
    "matureModel": (0,),
    "mortalityModel": (0,),
    "keyXtraSd": (),
    "logNMeanAssumption": (0,),
    "initState": (0,),
}
_WORDS = {"obsCorStruct": ("ID", "AR"), "obsLikelihoodFlag": ("LN",)}
# SAM's `read.ices` runs the R code under such a comment, which gives observations weights or correlations.
_ATTRIBUTE = re.compile(r"#+'[ \t]*@[ \t]*(weight|cov-weight|cov|cor)\b")


def unquoted(word: Span) -> str:
    return word.text.strip("\"'")


def refuse_other_options(settings: Settings) -> None:
    """Raises one error, with a problem for each setting that has some other value."""
    problems = []
    for name, allowed in _NUMBERS.items():
        if name in settings:
            numbers = settings[name].numbers()
            others = [word for word in numbers.places if float(word.text) not in allowed]
            problems += _problems(settings[name], others, [str(value) for value in allowed])
    for name, words in _WORDS.items():
        if name in settings:
            others = [word for word in settings[name].words if unquoted(word) not in words]
            problems += _problems(settings[name], others, list(words))
    flags = settings["corFlag"].words
    if len(flags) > 1:
        cause = msg("`{name}` is that of several catch fleets, which cannot be imported", name="corFlag")
        problems.append(Problem("unsupported", cause, flags[1]))
    if problems:
        raise InputError(*problems)


def _problems(setting: Setting, others: list[Span], allowed: list[str]) -> list[Problem]:
    """The problem of the first value that is not allowed, if there is one."""
    if not others:
        return []
    cause = msg(
        "SAM's option `{name}` cannot be imported with the value {value}",
        name=setting.name,
        value=others[0].text[:40],
    )
    hint = msg("it can be imported only if it is empty")
    if allowed:
        hint = msg("these values can be imported: {names}", names=allowed)
    return [Problem("unsupported", cause, others[0], hint)]


def refuse_other_data(choice: Choice) -> None:
    """Refuses files that SAM would fit in a way that the configuration does not show."""
    if choice.further_fleets:
        numbers, _ = choice.further_fleets[0]
        cause = msg(
            "`{name}` is that of several catch fleets, which cannot be imported", name=file_name(numbers)
        )
        raise error("unsupported", cause)
    catch = choice.tables.get(Content.CATCH)
    found = _ATTRIBUTE.search(catch.text) if catch else None
    if catch and found:
        cause = msg("SAM's attribute `{name}` of the catch cannot be imported", name=found[1])
        raise error("unsupported", cause, Span(catch, found.start(), found.end()))
