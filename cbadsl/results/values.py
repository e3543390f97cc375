"""The kinds of value in results.json: numbers, lists of them, labels and sentences.

Each kind has one function that checks a value and puts it in its stored form. Long lists are checked whole,
and looked at cell by cell only if something in them needs a change.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from cbadsl.dimensions import Label
from cbadsl.language.messages import Message
from cbadsl.results.mathematics import Formula, formula_from_json, formula_to_json

# The context of a validation that reads a saved file. Any other builds the results of a run.
READING = "reading"
# Marks the name of a kind in a JSON Schema, until the whole schema is put together.
KIND_KEYWORD = "$kind"

NestedNumbers: TypeAlias = float | Sequence[object] | None

_STORED_NUMBER_TYPES = {float, int, type(None)}


@dataclass(frozen=True)
class Kind:
    """Tells pydantic how to check and store one kind of value.

    `check` is given the value, and whether it was read from a file. `name` is the kind's name in the JSON Schema.
    """

    name: str
    check: Callable[[object, bool], object]
    store: core_schema.PlainSerializerFunctionSerSchema | None = None

    def __hash__(self) -> int:
        return hash(self.name)

    def _validate(self, value: object, info: core_schema.ValidationInfo) -> object:
        return self.check(value, info.context == READING)

    def __get_pydantic_core_schema__(self, source: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(self._validate, serialization=self.store)

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, str]:
        return {KIND_KEYWORD: self.name}


def without_numpy(value: object) -> object:
    """A numpy array or a tuple as a list, and a numpy scalar as a Python one. Anything else stays as it is."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple):
        return list(value)
    return value


def _is_finite(value: float) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def _number(value: object, is_read: bool) -> float | None:
    value = without_numpy(value)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("a number is needed")
    if _is_finite(value):
        return value
    if is_read:
        raise ValueError("the number is too large")
    return None


def _finite(value: object, is_read: bool) -> float:
    number = _number(value, is_read)
    if number is None:
        raise ValueError("a finite number is needed")
    return number


def _list(value: object) -> list[object]:
    value = without_numpy(value)
    if not isinstance(value, list):
        raise ValueError("a list is needed")
    return value


def _needs_no_change(items: list[object]) -> bool:
    """Whether a list holds only finite Python numbers and None. Their sum is finite only if each one is."""
    if not set(map(type, items)) <= _STORED_NUMBER_TYPES:
        return False
    try:
        return math.isfinite(sum(filter(None, cast("list[float | None]", items))))
    except OverflowError:
        return False


def _numbers(value: object, is_read: bool) -> object:
    items = _list(value)
    if _needs_no_change(items):
        return items
    return [_number(item, is_read) for item in items]


def _rows(value: object, is_read: bool) -> object:
    return [_numbers(row, is_read) for row in _list(value)]


def _cells(value: object, is_read: bool) -> object:
    value = without_numpy(value)
    if not isinstance(value, list):
        return _number(value, is_read)
    if _needs_no_change(value):
        return value
    return [_cells(item, is_read) for item in value]


def _whole_numbers(value: object, is_read: bool) -> object:
    items = [without_numpy(item) for item in _list(value)]
    if not set(map(type, items)) <= {int}:
        raise ValueError("whole numbers are needed")
    return items


def _label(value: object, is_read: bool) -> Label:
    return value if isinstance(value, str) else _finite(value, is_read)


def _labels(value: object, is_read: bool) -> object:
    items = _list(value)
    if set(map(type, items)) <= {int, str}:
        return items
    return [_label(item, is_read) for item in items]


def _sentence(value: object, is_read: bool) -> Message:
    if isinstance(value, Message):
        # Through the stored form, so that a new run's report is the same as that of its saved file.
        return Message.from_json(value.to_json())
    if not isinstance(value, dict):
        raise ValueError("a sentence is needed")
    try:
        message = Message.from_json(value)
        if is_read:
            message.render()
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        raise ValueError("the template and its values make no sentence") from None
    return message


def as_formula(value: object, is_read: bool = False) -> Formula:
    """A formula, from its stored lists if need be. One that a run has just built is taken as it is."""
    if isinstance(value, Formula):
        return value
    return formula_from_json(value, lambda words: _sentence(words, is_read))


_STORE_SENTENCE = core_schema.plain_serializer_function_ser_schema(Message.to_json)
_STORE_FORMULA = core_schema.plain_serializer_function_ser_schema(formula_to_json)

# A number that the run computed. None stands for one that is missing or not finite. An int stays an int.
Number = Annotated[float | None, Kind("Number", _number)]
# A number that is never missing, such as a setting.
Finite = Annotated[float, Kind("Finite", _finite)]
Numbers = Annotated[Sequence[float | None], Kind("Numbers", _numbers)]
Rows = Annotated[Sequence[Sequence[float | None]], Kind("Rows", _rows)]
# A number, or lists of numbers nested to any depth.
Cells = Annotated[NestedNumbers, Kind("Cells", _cells)]
WholeNumbers = Annotated[Sequence[int], Kind("WholeNumbers", _whole_numbers)]
OneLabel = Annotated[Label, Kind("Label", _label)]
Labels = Annotated[Sequence[Label], Kind("Labels", _labels)]
Sentence = Annotated[Message, Kind("Sentence", _sentence, _STORE_SENTENCE)]
TypesetFormula = Annotated[Formula, Kind("Formula", as_formula, _STORE_FORMULA)]
# The analyst's own words, by language. The key "" stands for any language.
OwnWords = Mapping[str, str]


def numbers(values: ArrayLike) -> list[float | None]:
    """An array of one dimension, for a key of the kind `Numbers`."""
    listed: list[float | None] = np.asarray(values).tolist()
    return listed


def rows(values: ArrayLike) -> list[list[float | None]]:
    """An array of two dimensions, for a key of the kind `Rows`."""
    listed: list[list[float | None]] = np.asarray(values).tolist()
    return listed


def cells(values: ArrayLike) -> NestedNumbers:
    """An array of any shape, for a key of the kind `Cells`."""
    listed: NestedNumbers = np.asarray(values).tolist()
    return listed


def as_array(values: NestedNumbers) -> NDArray[np.float64]:
    """Stored numbers as an array, with NaN for those that are missing."""
    return np.array(values, dtype=float)
