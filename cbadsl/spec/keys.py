"""How a block and its keys are declared. Checks, help, docs and the editor all derive from this."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, TypedDict, Unpack

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, GetPydanticSchema
from pydantic_core import core_schema

from cbadsl.dimensions import Role
from cbadsl.language import syntax as s
from cbadsl.language.errors import InputError, error
from cbadsl.language.messages import Message, msg
from cbadsl.language.source import Span
from cbadsl.language.thousands import ambiguous
from cbadsl.spec.length_bins import LengthBins, read_length_bins
from cbadsl.spec.meanings import Meaning

KeyUnit = Literal["plain", "mass", "fish", "length"]
# The least and the greatest value allowed; None is no limit.
Limits = tuple[float | None, float | None]

# Common values of `over`.
YEAR = (Role.YEAR,)
AGE = (Role.AGE,)
YEAR_AGE = (Role.YEAR, Role.AGE)
# Groups are sexes, areas and growth patterns. Seasons count only where they are steps of the stock.
YEAR_SEASON = (Role.YEAR, Role.SEASON)
YEAR_GROUP_AGE = (Role.YEAR, Role.GROUP, Role.AGE)
YEAR_SEASON_GROUP_AGE = (Role.YEAR, Role.SEASON, Role.GROUP, Role.AGE)
# Common values of `within`.
NOT_NEGATIVE: Limits = (0, None)
SHARE: Limits = (0, 1)

# Takes any instance of its class. pydantic's own `InstanceOf` first describes the whole syntax tree, which is slow.
_AS_IT_IS = GetPydanticSchema(lambda kind, _: core_schema.is_instance_schema(kind))


@dataclass(frozen=True)
class Key:
    """The declaration of one key of a block.

    `unit`, `over` and `within` are what a formula's value must satisfy.
    With `unit=None` and no `over`, the value may be a range or text.
    """

    description: Message
    # Source text, read as if the analyst had written it.
    default: str | None = None
    unit: KeyUnit | None = "plain"
    # The roles of the dimensions over which the value may vary.
    over: tuple[Role, ...] = ()
    within: Limits = (None, None)
    # Whether the value may leave some years or ages out.
    partial: bool = False
    # Whether it may run over seasons even in a stock that does not say `step = season`.
    any_seasons: bool = False
    # False keeps its default out of the report's list of defaults.
    affects_numbers: bool = True
    # Another key that, when written, leaves this one's default unused.
    unless: str | None = None
    # Another key that may be written in its place. One of the two is required.
    or_else: str | None = None
    meaning: Meaning | None = None
    # It is a share that is usually written with %, though `within` lets it be over 1.
    is_percentage: bool = False


class KeyRules(TypedDict, total=False):
    """The fields of `Key` that `key` passes on."""

    default: str | None
    unit: KeyUnit | None
    over: tuple[Role, ...]
    within: Limits
    partial: bool
    any_seasons: bool
    affects_numbers: bool
    unless: str | None
    or_else: str | None
    meaning: Meaning | None
    is_percentage: bool


def key(
    description: Message,
    *,
    optional: bool = False,
    ge: float | None = None,
    le: float | None = None,
    **rules: Unpack[KeyRules],
) -> Any:
    """Declares a key, as the default of a field of a `Block`.

    An `optional` key is None when it is left out. `ge` and `le` limit a number that is read as written.
    The result is `Any`, as that of pydantic's `Field` is, so that it suits a field of any type.
    """
    field: Any = Field(default=None if optional else ..., ge=ge, le=le)
    field.metadata.append(Key(description, **rules))
    return field


@dataclass(frozen=True)
class Origin:
    """Where and how a block was written."""

    address: str
    label: str | None
    span: Span
    # The statement that sets each key, whether it was written or is the default.
    assignments: dict[str, s.Assignment]
    # The keys that took their default.
    defaulted: frozenset[str]
    # Assignments to names of the analyst's choice.
    entries: dict[str, s.Assignment]
    # The assignments inside `assume { … }`.
    assumptions: tuple[s.Assignment, ...]
    # Likelihood components, requirements, and assignments with a formula on the left.
    statements: tuple[s.Statement, ...]


# What a block may hold beside its keys. "entries" are names of the analyst's choice, and "formulas" are
# assignments with any formula on the left.
Content = Literal["entries", "formulas", "assume", "observations", "requirements"]
# What follows a block's kind: nothing, a name, a name or nothing, or a title between quotes.
Labelling = Literal["never", "name", "optional", "text"]


class Block(BaseModel):
    """A validated block. Its fields are its keys; `origin` holds what else it contains."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    # The word that opens it.
    kind: ClassVar[str]
    summary: ClassVar[Message]
    labelled: ClassVar[Labelling] = "never"
    required: ClassVar[bool] = False
    # Formulas can name its defaults where the file has no such block, though some of its keys have none.
    is_implied: ClassVar[bool] = False
    holds: ClassVar[frozenset[Content]] = frozenset()
    # The keys that may be followed by `because`.
    takes_reasons: ClassVar[frozenset[str]] = frozenset()
    # False where nothing in the block may change the fit.
    enters_fit: ClassVar[bool] = True

    origin: Annotated[Origin, _AS_IT_IS]

    @classmethod
    def declared_keys(cls) -> dict[str, Key]:
        """Each key by the name that the analyst writes."""
        keys = {}
        for name, field in cls.model_fields.items():
            for rules in field.metadata:
                if isinstance(rules, Key):
                    keys[field.alias or name] = rules
        return keys

    @classmethod
    def requires(cls, name: str) -> bool:
        """Whether the analyst must write this key."""
        if cls.declared_keys()[name].default is not None:
            return False
        fields = {field.alias or own_name: field for own_name, field in cls.model_fields.items()}
        return fields[name].is_required()

    def gives(self, name: str) -> bool:
        """Whether the file itself writes a key."""
        return name in self.origin.assignments and name not in self.origin.defaulted

    def span_of(self, name: str) -> Span:
        """Where a key's value was written; or the block, if the key was left out."""
        assignment = self.origin.assignments.get(name)
        if assignment is None or name in self.origin.defaulted:
            return self.origin.span
        return assignment.value.span


@dataclass(frozen=True)
class Labels:
    """A range of years or ages as written: `1990..2023`, or `1..6+` with its plus group."""

    first: int
    last: int
    plus_group: bool = False


def _expected(what: Message, value: s.Expr) -> InputError:
    return error("bad-value", msg("{what} is needed here", what=what), value.span)


def _number(value: s.Expr) -> float:
    """A number as written, which may have a minus sign or `%` but no other unit."""
    if isinstance(value, s.Unary) and value.operator == "-":
        return -_number(value.operand)
    if isinstance(value, s.Number):
        if value.unit is None:
            return value.value
        if value.unit.span.text == "%":
            return value.value / 100
    raise _expected(msg("a number"), value)


def _whole(value: s.Expr) -> int:
    number = _number(value)
    problems = ambiguous(value)
    if problems:
        raise InputError(*problems)
    if not number.is_integer():
        raise _expected(msg("a whole number"), value)
    return int(number)


def _numbers(value: s.Expr) -> tuple[float, ...]:
    return tuple(_number(item) for item in s.items_of(value))


def _word(value: s.Expr) -> str:
    if isinstance(value, s.Name):
        return value.name
    if isinstance(value, s.Text):
        return value.value
    raise _expected(msg("a name"), value)


def _words(value: s.Expr) -> tuple[str, ...]:
    return tuple(_word(item) for item in s.items_of(value))


def _text(value: s.Expr) -> str:
    if isinstance(value, s.Text):
        return value.value
    raise _expected(msg("text between double quotes"), value)


def _flag(value: s.Expr) -> bool:
    if isinstance(value, s.Name) and value.name in ("true", "false"):
        return value.name == "true"
    raise _expected(msg("`true` or `false`"), value)


def _labels(value: s.Expr) -> Labels:
    if not (isinstance(value, s.Range) and value.first and value.last):
        raise _expected(msg("a range such as 1990..2023 or 1..6+"), value)
    has_plus_group = isinstance(value.last, s.Number) and value.last.plus_group
    labels = Labels(_whole(value.first), _whole(value.last), has_plus_group)
    if not 0 <= labels.first < labels.last:
        raise _expected(msg("a range that starts at 0 or more and rises"), value)
    return labels


# The types that a key may have. Only a Formula is evaluated; the others are read as written.
Formula = Annotated[s.Expr, _AS_IT_IS]
AsWord = BeforeValidator(_word)
Real = Annotated[float, BeforeValidator(_number)]
Reals = Annotated[tuple[float, ...], BeforeValidator(_numbers)]
Whole = Annotated[int, BeforeValidator(_whole)]
Word = Annotated[str, AsWord]
Words = Annotated[tuple[str, ...], BeforeValidator(_words)]
Prose = Annotated[str, BeforeValidator(_text)]
Flag = Annotated[bool, BeforeValidator(_flag)]
LabelRange = Annotated[Labels, _AS_IT_IS, BeforeValidator(_labels)]
Bins = Annotated[LengthBins, _AS_IT_IS, BeforeValidator(read_length_bins)]
