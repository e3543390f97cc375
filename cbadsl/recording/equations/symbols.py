"""A symbol for each quantity: the field's usual letter where there is one, or else the analyst's own name."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from cbadsl.language.messages import Message, msg
from cbadsl.recording.equations import notation as n
from cbadsl.recording.equations.indices import Index

# A letter, and after a space the tag that is set above its subscripts.
_USUAL = {
    "numbers": "N",
    "recruits": "R",
    "ssb": "SSB",
    "biomass": "B",
    "catch": "C",
    "yield": "Y",
    "fishing_mortality": "F",
    "selectivity": "S",
    "weight": "w",
    "mortality.natural": "M",
    "mortality.catch_equation": "caught",
    "maturity.at_age": "mat",
    "initial_state.numbers": "N initial",
    "spawning.numbers": "N spawning",
    "recruitment.curve": "R curve",
    "recruitment.deviations": "epsilon",
    "recruitment.sigma": "sigma R",
    "trial.biomass": "B",
    "fishery.yield": "Y",
    "catch_msy.catch": "C",
    "summary.biomass": "B",
    "summary.f": "F summary",
}
_INDICES = ("y", "a", "s")
_TAGGED = {"growth": "w", "likelihood": "L"}

# What the quantities that a model family names for itself mean. A block's keys carry their own descriptions.
MEANINGS: dict[str, Message] = {
    "numbers": msg("Numbers at age at the start of each year."),
    "recruits": msg("The recruits of each year."),
    "recruited": msg("The recruits that the curve and its deviations give."),
    "spawners": msg("The spawning biomass that gives each year's recruits."),
    "ssb": msg("Spawning biomass."),
    "biomass": msg("Biomass."),
    "surplus": msg("The year's surplus production."),
    "remaining": msg("The biomass left at the end of the year."),
    "shortfall": msg("A penalty on any catch that the stock could not have yielded."),
    "harvest_rate": msg("The catch as a share of the biomass."),
    "final_depletion": msg("The biomass after the last catch, as a share of k."),
    "kept": msg("Whether the trial is kept."),
    "survivors": msg("The fish alive at the end of the year."),
    "aged": msg("The year's survivors, a year older."),
    "catch": msg("The catch in numbers."),
    "yield": msg("The catch in weight."),
    "fishing_mortality": msg("Fishing mortality at age."),
}


@dataclass(frozen=True)
class Symbol:
    base: str
    tag: str = ""

    def at(self, indices: list[Index]) -> n.Term:
        base, trees = n.name(self.base), [index.tree for index in indices]
        if not self.tag:
            return n.subscripted(base, trees)
        tag = ["function", self.tag]
        return n.Term(
            ["subsup", base.tree, n.subscripts(trees), tag] if trees else ["sup", base.tree, tag], n.POWER
        )


class Symbols:
    """Never gives one symbol to two quantities."""

    def __init__(self, analysts_names: set[str], siblings: set[str]) -> None:
        """`siblings` are the addresses of the blocks that have others of their kind, as fleets may."""
        self._siblings = siblings
        self._own = analysts_names
        self._taken = {Symbol(name) for name in (*analysts_names, "L")} | {
            Symbol(letter) for letter in _INDICES
        }
        self._given: set[str] = set()

    def new(self, address: str, owner: str | None = None, mark: str = "") -> Symbol:
        """`owner` is the quantity in whose equation a function's local name first stands."""
        if (
            owner is None
            and not mark
            and address in self._own
            and address not in self._given
            and address not in _INDICES
        ):
            self._given.add(address)
            return Symbol(address)
        block = ".".join(address.split(".")[:2])
        marked = (Symbol(s.base, s.tag + mark) for s in _candidates(address, owner, block in self._siblings))
        symbol = next(symbol for symbol in marked if symbol not in self._taken)
        self._taken.add(symbol)
        return symbol


def _candidates(address: str, owner: str | None, has_siblings: bool) -> Iterator[Symbol]:
    *path, last = address.replace("..", "…").split(".")
    if owner is not None:
        tagged = Symbol(last, owner.removesuffix(".prior").rsplit(".", 1)[-1])
        in_objective = owner.startswith("likelihood.") or owner.endswith(".prior")
        preferred = [tagged] if in_objective else [Symbol(last), tagged]
    elif address in _USUAL:
        preferred = [Symbol(*_USUAL[address].split())]
    elif last == "prior" and path:
        preferred = [Symbol("P", path[-1])]
    elif len(path) == 1 and path[0] in _TAGGED:
        preferred = [Symbol(_TAGGED[path[0]], last)]
    elif len(path) == 2 and path[0] in ("fleet", "survey"):
        preferred = [Symbol(_USUAL.get(last, last), path[1])]
    elif has_siblings and len(path) > 1:
        preferred = [Symbol(_USUAL.get(last, last), tag) for tag in (path[1], ".".join(path[1:]))]
    else:
        # `recruits` alone would be taken for the model's own.
        tags = (
            [""] * (last not in _USUAL or not path)
            + path[1:2] * (len(path) > 2)
            + path[:1]
            + [".".join(path)]
        )
        preferred = [Symbol(last, tag) for tag in tags]
    yield from preferred
    yield from (Symbol(preferred[0].base, f"{preferred[0].tag}({copy})") for copy in count(2))
