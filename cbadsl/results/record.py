"""The base classes of everything that results.json holds."""

from collections.abc import Mapping
from functools import cache
from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, JsonValue, ValidationInfo, model_validator

from cbadsl.results.values import READING, without_numpy

# In `Annotated`, marks a key that has a default and yet is written whenever it is given, even as null or [].
EVEN_IF_EMPTY = "even if empty"
# In `Annotated`, marks the attribute `yield_`. Python keeps the word `yield` for itself.
YIELD = Field(validation_alias="yield", serialization_alias="yield")


class Record(BaseModel):
    """An object of results.json, with a fixed set of keys."""

    model_config = ConfigDict(
        strict=True,
        frozen=True,
        extra="allow",
        populate_by_name=True,
        protected_namespaces=(),
        # A run then builds the validators of those records alone that it uses.
        defer_build=True,
    )

    # Whether further keys are part of the record, such as the names of series, and not from a later release.
    has_named_entries: ClassVar[bool] = False

    @model_validator(mode="before")
    @classmethod
    def _prepare(cls, given: object, info: ValidationInfo) -> object:
        """Takes numpy's types out of what a run gives, and leaves out the optional keys that hold nothing."""
        if info.context == READING or not isinstance(given, dict):
            return given
        is_optional = _optional_keys(cls)
        prepared = {}
        for key, value in given.items():
            if key not in is_optional and not cls.has_named_entries:
                raise ValueError(f"{cls.__name__} has no key {key!r}")
            value = without_numpy(value)
            if not (is_optional.get(key) and _is_empty(value)):
                prepared[key] = value
        return prepared

    @classmethod
    def from_json(cls, stored: object) -> Self:
        """The record that a file holds. It raises pydantic's `ValidationError` if that is damaged."""
        return cls.model_validate(stored, context=READING)

    def to_json(self) -> dict[str, JsonValue]:
        """A copy in the form that the file holds."""
        return self.model_dump(by_alias=True, exclude_unset=True)

    def updated(self, **changes: object) -> Self:
        """A copy with some attributes changed. They are checked as when a record is made."""
        for name in changes:
            if not self._declares(name):
                raise ValueError(f"{type(self).__name__} has no attribute {name!r}")
        given = {name: value for name, value in self if name in self.model_fields_set}
        declared = {name: value for name, value in given.items() if self._declares(name)}
        unchanged = {name: value for name, value in given.items() if name not in changes}
        # The copy brings back what a new record would not hold: nulls, and keys from a later release.
        return self.model_validate(declared | changes).model_copy(update=unchanged)

    @classmethod
    def _declares(cls, name: str) -> bool:
        return cls.has_named_entries or name in cls.model_fields


@cache
def _optional_keys(record: type[Record]) -> Mapping[str, bool]:
    """Each key that a record declares, with whether it is left out when it holds nothing."""
    keys = {}
    for name, field in record.model_fields.items():
        is_optional = not field.is_required() and EVEN_IF_EMPTY not in field.metadata
        keys[name] = is_optional
        keys[field.serialization_alias or name] = is_optional
    return keys


def _is_empty(value: object) -> bool:
    return value is None or (isinstance(value, list | dict) and not value)


class Columns(Record):
    """A record whose lists run side by side, like the columns of a table."""

    # Lists that are no column of the table.
    other_lists: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        lengths = set()
        for key, value in self:
            if isinstance(value, list) and self._declares(key) and key not in self.other_lists:
                lengths.add(len(value))
        if len(lengths) > 1:
            raise ValueError("the lists differ in length")
        return self


class FamilySection(Record):
    """A section that only one model family writes. Its docstring's first line describes it in the manual."""

    # The section's key in results.json.
    key: ClassVar[str]
