"""The whole of results.json."""

from collections.abc import Mapping
from typing import Annotated, Self, TypeVar

from pydantic import Field, model_validator

from cbadsl.results.advice import Advice, Publication, RiskCurve, RuleShape
from cbadsl.results.analyses import Analyses
from cbadsl.results.common import ProblemEntry
from cbadsl.results.document import EquationEntry, ReportDocument
from cbadsl.results.fit import Catchability, FitSummary, LowerMinimum, Observation, Reweighting, RunsTests
from cbadsl.results.population import AtAge, AtLength, Intervals, Series, StockRecruit
from cbadsl.results.projection import FutureConditions, ProjectionResults
from cbadsl.results.provenance import DataTable, Default, Provenance, StockDescription
from cbadsl.results.quantities import QuantityEstimate
from cbadsl.results.record import EVEN_IF_EMPTY, FamilySection, Record
from cbadsl.results.reference_points import EquilibriumCurves, ReferencePointEntry, Status, YieldPerRecruit
from cbadsl.results.values import Numbers, OwnWords

# It rises only when a key changes its meaning.
FORMAT = 1

SectionType = TypeVar("SectionType", bound=FamilySection)


class Results(Record):
    """The results of one run of cbadsl. Masses are in tonnes, and fish in `stock.numbers_unit`."""

    format: int = Field(description=str(FORMAT))
    stock: StockDescription = Field(description="Title, model family, years, ages, `numbers_unit`, scenario.")
    provenance: Provenance = Field(
        description="`version`, `seed`, SHA-256 of the `spec` and of its `files`, `overrides`, "
        "and the text of the `sources`."
    )
    inputs: Annotated[Mapping[str, str], EVEN_IF_EMPTY] = Field(
        default_factory=dict, description="Every formula that was written, by address."
    )
    data: Annotated[list[DataTable], EVEN_IF_EMPTY] = Field(
        default_factory=list, description="Each table that was read, with its file and how it was read."
    )
    reweighting: Reweighting | None = Field(
        default=None, description="The multiplier of each composition's sample sizes, round by round."
    )
    fit: FitSummary | None = Field(
        default=None,
        description="`converged`, `objective`, `max_gradient`, `components {name: value}`, "
        "`parameters {address: {value, se, …}}`.",
    )
    series: Series | None = Field(
        default=None, description="Parallel lists `year`, `biomass`, `ssb`, `recruits`, `f`, `catch`."
    )
    series_se: Mapping[str, Numbers] = Field(
        default_factory=dict, description="Each series' standard errors."
    )
    intervals: Intervals | None = Field(default=None, description="Each series' `lower` and `upper` limits.")
    observations: Mapping[str, Observation] = Field(
        default_factory=dict, description="Each component's `observed`, `expected` and `residual` arrays."
    )
    at_age: AtAge | None = Field(
        default=None, description="Arrays of numbers, F, selectivity, natural mortality, maturity and weight."
    )
    at_length: AtLength | None = Field(
        default=None,
        description="Growth, the age-length key, and numbers, biology and selectivity by length.",
    )
    stock_recruit: StockRecruit | None = Field(
        default=None, description="Each year's `spawners` and `recruits`, and the `curve`."
    )
    catchability: Mapping[str, Catchability] = Field(
        default_factory=dict, description="Each index's `q` and `sigma`."
    )
    reference_points: Mapping[str, ReferencePointEntry] = Field(
        default_factory=dict,
        description="`{name: {f, ssb, yield, …}}`; `null` where a search found no solution.",
    )
    status: Status | None = Field(
        default=None, description="The yearly biomass and F that are compared with the reference points."
    )
    equilibrium: EquilibriumCurves | None = Field(
        default=None, description="Biomass and yield in equilibrium, against F."
    )
    yield_per_recruit: list[YieldPerRecruit] = Field(
        default_factory=list, description="The `curve` and the `points` of each `yield_per_recruit` block."
    )
    future_conditions: list[FutureConditions] = Field(
        default_factory=list,
        description="`[{block, inputs: [{name, origin, value, years, from_year}]}]`. "
        "See [Future conditions](future.md).",
    )
    advice: list[Advice] = Field(
        default_factory=list, description="One entry for each control rule. See below."
    )
    risk_curves: list[RiskCurve] = Field(default_factory=list, description="Risk and catch against F.")
    control_rule: RuleShape | None = Field(
        default=None, description="F against biomass, for the first rule that depends on it."
    )
    projection: ProjectionResults | None = Field(
        default=None,
        description="The future under each option. In an option's `risks`, the year that a condition names "
        "moves to each year in turn; `requirements` has the condition as written.",
    )
    further_projections: list[ProjectionResults] = Field(
        default_factory=list, description="The same for each projection after the first."
    )
    published: list[Publication] = Field(
        default_factory=list, description="Each printed figure beside this run's."
    )
    failure: ProblemEntry | None = Field(
        default=None, description="Only on exit 3: `code` and `message`. There is then no `advice`."
    )
    runs_tests: RunsTests | None = Field(default=None, description="A runs test of each series of residuals.")
    analyses: Analyses | None = Field(
        default=None, description="Each analysis that was made, under its name: `retro`, `osa` and so on."
    )
    lower_minimum: LowerMinimum | None = Field(
        default=None, description="Parameters that fit better than the estimates, if an analysis found any."
    )
    quantities: Mapping[str, QuantityEstimate] = Field(
        default_factory=dict,
        description="Each named quantity's normal, bootstrap and posterior intervals. "
        "Its profile is under `analyses`.",
    )
    warnings: Annotated[list[ProblemEntry], EVEN_IF_EMPTY] = Field(
        default_factory=list, description="`[{code, message, …}]`. Codes are stable."
    )
    defaults: Annotated[list[Default], EVEN_IF_EMPTY] = Field(
        default_factory=list, description="Every default that was used."
    )
    equations: Annotated[Mapping[str, list[EquationEntry]], EVEN_IF_EMPTY] = Field(
        default_factory=dict, description="The methods section, as typeset trees."
    )
    document: ReportDocument | None = Field(
        default=None, description="The `report` block's authors and prose."
    )
    labels: Mapping[str, OwnWords] = Field(
        default_factory=dict, description="What the `labels` block calls each name, by language."
    )

    def section(self, section_type: type[SectionType]) -> SectionType | None:
        """A family's own section; None if this run has none of that type."""
        stored = (self.model_extra or {}).get(section_type.key)
        return None if stored is None else section_type.from_json(stored)

    def with_section(self, section: FamilySection) -> Self:
        """A copy that has a family's own section, in place of any earlier one of that type."""
        return self.model_copy(update={section.key: section.to_json()})

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        """Standard errors and intervals have no years of their own, but those of the series."""
        if self.series is None:
            return self
        yearly = {f"series_se.{name}": errors for name, errors in self.series_se.items()}
        if self.intervals is not None:
            yearly |= {f"intervals.{name}": band.lower for name, band in self.intervals.by_name.items()}
        for place, values in yearly.items():
            if len(values) != len(self.series.year):
                raise ValueError(f"{place} and series.year differ in length")
        return self
