"""A symbol for each quantity: the field's usual letter where there is one, or else the analyst's own name."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from cbadsl.language.messages import Message, msg
from cbadsl.recording.equations import notation
from cbadsl.recording.equations.notation import Precedence, Term
from cbadsl.results.mathematics import Formula, Raised, Tagged

# The letter of the whole objective.
OBJECTIVE = "L"
# By address: a letter, and after a space the tag that is set above its subscripts. A family may add its own.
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
    "summary.biomass": "B",
    "summary.f": "F summary",
}
# The blocks whose keys share one letter, and differ by their tags.
_LETTER_OF_BLOCK = {"growth": "w", "likelihood": OBJECTIVE}

# What the quantities that several families name are. A family describes its own, and so does a block's key.
DESCRIPTIONS: dict[str, Message] = {
    "numbers": msg("Numbers at age at the start of each year."),
    "recruits": msg("The recruits of each year."),
    "recruited": msg("The recruits that the curve and its deviations give."),
    "spawners": msg("The spawning biomass that gives each year's recruits."),
    "ssb": msg("Spawning biomass."),
    "biomass": msg("Biomass."),
    "remaining": msg("The biomass left at the end of the year."),
    "shortfall": msg("A penalty on any catch that the stock could not have yielded."),
    "survivors": msg("The fish alive at the end of the year."),
    "aged": msg("The year's survivors, a year older."),
    "catch": msg("The catch in numbers."),
    "yield": msg("The catch in weight."),
    "fishing_mortality": msg("Fishing mortality at age."),
}


@dataclass(frozen=True)
class Symbol:
    """A letter or a name, with a tag that tells it from others of its kind, such as the name of a fleet."""

    base: str
    tag: str = ""

    def at(self, subscripts: Sequence[Formula]) -> Term:
        """The symbol with subscripts. The tag is set above them."""
        base = notation.name(self.base)
        if not self.tag:
            return notation.subscripted(base, subscripts)
        tag = notation.upright(self.tag)
        if not subscripts:
            return Term(Raised(base.tree, tag), Precedence.POWER)
        return Term(Tagged(base.tree, notation.subscripts(subscripts), tag), Precedence.POWER)


class Symbols:
    """Gives out symbols, and never one to two quantities."""

    def __init__(
        self,
        analysts_names: Collection[str],
        siblings: Collection[str],
        letters: Collection[str],
        of_family: Mapping[str, str],
    ) -> None:
        """`siblings` are the addresses of blocks that have others of their kind. `letters` serve as subscripts."""
        self._siblings = siblings
        self._of_family = of_family
        self._kept_for_the_analyst = set(analysts_names) - set(letters)
        self._taken = {Symbol(name) for name in (*analysts_names, *letters, OBJECTIVE)}

    def new(self, address: str, owner: str | None = None, mark: str = "") -> Symbol:
        """The best symbol that is still free, with `mark` after its tag.

        For a function's local name, `owner` is the quantity in whose equation it first stands.
        """
        if owner is None and not mark and address in self._kept_for_the_analyst:
            self._kept_for_the_analyst.remove(address)
            return Symbol(address)
        if owner is None and address in self._of_family:
            preferred = [Symbol(*self._of_family[address].split())]
        elif owner is None:
            block = ".".join(address.split(".")[:2])
            preferred = _for_address(address, has_siblings=block in self._siblings)
        else:
            preferred = _for_local_name(address, owner)
        return self._first_free(
            Symbol(symbol.base, symbol.tag + mark) for symbol in _then_numbered(preferred)
        )

    def like(self, preferred: Symbol) -> Symbol:
        """This symbol, or a numbered form of it if it is taken."""
        return self._first_free(_then_numbered([preferred]))

    def _first_free(self, offered: Iterator[Symbol]) -> Symbol:
        symbol = next(symbol for symbol in offered if symbol not in self._taken)
        self._taken.add(symbol)
        return symbol


def _then_numbered(preferred: list[Symbol]) -> Iterator[Symbol]:
    """These symbols, and then the first of them with (2), (3) and so on."""
    yield from preferred
    for copy in count(2):
        yield Symbol(preferred[0].base, f"{preferred[0].tag}({copy})")


def _steps(address: str) -> list[str]:
    """The parts of an address. The dots of a range of labels divide none."""
    return address.replace("..", "…").split(".")


def _for_local_name(name: str, owner: str) -> list[Symbol]:
    """The symbols that suit a name inside a function, best first."""
    base = _steps(name)[-1]
    tagged = Symbol(base, owner.removesuffix(".prior").rsplit(".", 1)[-1])
    # Every component of the objective has a `residual` or the like, so none gets the bare name.
    if owner.startswith("likelihood.") or owner.endswith(".prior"):
        return [tagged]
    return [Symbol(base), tagged]


def _for_address(address: str, *, has_siblings: bool) -> list[Symbol]:
    """The symbols that suit an address, best first."""
    if address in _USUAL:
        return [Symbol(*_USUAL[address].split())]
    *path, last = _steps(address)
    if not path:
        return [Symbol(last)]
    if last == "prior":
        return [Symbol("P", path[-1])]
    if len(path) == 1 and path[0] in _LETTER_OF_BLOCK:
        return [Symbol(_LETTER_OF_BLOCK[path[0]], last)]

    letter = _USUAL.get(last, last)
    if len(path) == 2 and path[0] in ("fleet", "survey"):
        return [Symbol(letter, path[1])]
    if has_siblings and len(path) > 1:
        return [Symbol(letter, path[1]), Symbol(letter, ".".join(path[1:]))]

    tags = []
    # A name such as `recruits` alone would be taken for the model's own.
    if last not in _USUAL:
        tags.append("")
    if len(path) > 2:
        tags.append(path[1])
    tags += [path[0], ".".join(path)]
    return [Symbol(last, tag) for tag in tags]
