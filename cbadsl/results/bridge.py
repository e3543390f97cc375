"""The whole of bridge.json: the steps from one assessment to another."""

from typing import Annotated, Literal

from pydantic import Field

from cbadsl.results.common import ProblemEntry
from cbadsl.results.provenance import Provenance
from cbadsl.results.record import EVEN_IF_EMPTY, Columns, Record
from cbadsl.results.values import Number, Numbers, Sentence, WholeNumbers

# It rises only when a key changes its meaning.
FORMAT = 1
BRIDGE_FILE = "bridge.json"

QuantityKind = Literal["biomass", "terminal_biomass", "f", "point_f", "point_biomass", "cba", "capped_cba"]
Constraint = Literal["change_limit", "risk", "cap"]


class Change(Record):
    """One difference between the two assessments."""

    name: str = Field(description="What `--order` calls it.")
    kind: Literal["renamed", "revised", "year", "new", "settings", "untraced"]
    title: Sentence
    details: list[Sentence]


class BridgeStep(Record):
    """The assessment after some changes. The first step has none, and is the old assessment."""

    changes: list[Change]
    joined_because: ProblemEntry | None = Field(default=None, description="Why it has several changes.")
    failure: ProblemEntry | None = None
    measure: str | None = Field(default=None, description="The formula of the biomass.")
    unit: str | None = Field(default=None, description="The unit of the biomass.")
    f_definition: str | None = Field(default=None, description="The formula of F, if the file gives one.")
    year: WholeNumbers = Field(default_factory=list)
    biomass: Numbers = Field(default_factory=list)
    f: Numbers = Field(default_factory=list)
    advises_several_years: bool = Field(default=False, description="Only the first of them is followed.")
    warnings: list[ProblemEntry] = Field(default_factory=list, description="Those that neither end has.")


class Waterfall(Columns):
    """One quantity, with an entry for each step. A step that failed, or lacks the quantity, has nulls."""

    name: str
    kind: QuantityKind
    label: Sentence
    unit: str
    value: Numbers
    change: Numbers = Field(description="From the last step before it that has a value.")
    year: list[int | None] = Field(description="The year that the value is of.")
    simulation_error: Numbers = Field(description="Half the 95% range that is due to the replicates.")
    set_by: list[Constraint | None] = Field(description="The limit that sets a CBA, if one does.")
    previous_catch: Numbers = Field(description="The catch from which a CBA's change is limited.")
    total: Number = Field(description="The new value less the old.")


class BridgeEnd(Record):
    """The old assessment or the new."""

    title: str
    file: str
    scenario: str | None
    overrides: list[str]
    terminal_year: int
    illustrative: bool = Field(description="Whether the file says that its data are made up.")
    last_advice: Number = Field(default=None, description="What its `report` block says was last advised.")
    provenance: Annotated[Provenance | None, EVEN_IF_EMPTY] = None


class Bridge(Record):
    """The steps from one assessment to another. Masses are in tonnes."""

    format: int
    version: str
    old: BridgeEnd
    new: BridgeEnd
    common_year: int = Field(description="The last year that both have.")
    order: list[str] = Field(description="The words of `--order`.")
    shared_tables: list[str] = Field(
        default_factory=list, description="The files that both read, and that give the new years too."
    )
    steps: list[BridgeStep]
    quantities: list[Waterfall]

    def of_kind(self, *kinds: QuantityKind) -> list[Waterfall]:
        """The waterfalls of these kinds."""
        return [quantity for quantity in self.quantities if quantity.kind in kinds]

    def quantity(self, name: str) -> Waterfall | None:
        """The waterfall of this name, if any step has the quantity."""
        return next((quantity for quantity in self.quantities if quantity.name == name), None)
