"""The sections on the catch advice and the rule that gives it."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from cbadsl.results.common import Interval, SolverOutcome
from cbadsl.results.record import EVEN_IF_EMPTY, YIELD, Columns, Record
from cbadsl.results.values import Finite, Number, Numbers, OwnWords, Rows, Sentence, WholeNumbers


class AdviceRisk(Record):
    """The risks of one `require`, under the advice."""

    condition: str
    allowed: Finite
    risk: Number
    risk_as_quota: Annotated[Number, EVEN_IF_EMPTY] = None
    risk_without_fishing: Annotated[Number, EVEN_IF_EMPTY] = None


class AdviceYear(Record):
    """The advice for one year."""

    year: int
    f: Number
    catch: Number


class CatchByAge(Columns):
    """The first year of the advice by age, as means over the replicates."""

    age: WholeNumbers
    numbers: Numbers
    f: Numbers
    catch_numbers: Numbers
    yield_: Annotated[Numbers, YIELD]


class FleetCatch(Record):
    """One fleet's part in the first year of the advice."""

    f: Number
    catch: Number
    allocated: Number = Field(description="Its declared share of the catch.")
    fixed: bool = Field(default=False, description="Whether its F is fixed, whatever the advice.")
    directed: bool = Field(default=True, description="Whether its catch is part of the CBA.")


class ProjectedAtAge(Record):
    """Means under the advice from the terminal year on, with a row for each year and a column for each age."""

    year: WholeNumbers
    age: WholeNumbers
    numbers: Rows
    f: Rows
    catch_numbers: Rows
    yield_: Annotated[Rows, YIELD]
    f_by_fleet: Mapping[str, Rows] = Field(default_factory=dict)


class Advice(Record):
    """The catch that one control rule advises."""

    name: str = Field(description="The rule's name.")
    year: int = Field(description="The first year of the advice.")
    f: Number = Field(description="The advised F of that year.")
    catch: Number = Field(description="The CBA of that year, before any declared `cap`.")
    risk: Number = Field(
        description="The first of [the three risks](advice.md#a-quota-is-a-catch) of `risk_condition`."
    )
    risk_as_quota: Annotated[Number, EVEN_IF_EMPTY] = Field(
        default=None,
        description="The risk if the catch is taken in full; `null` where a catch cannot be projected.",
    )
    risk_without_fishing: Annotated[Number, EVEN_IF_EMPTY] = Field(
        default=None, description="The risk with no fishing."
    )
    risk_as: str | None = Field(default=None, description="`f` or `quota`: which risk the rule limits.")
    risk_condition: Annotated[str | None, EVEN_IF_EMPTY] = Field(
        default=None, description="The `require` that binds, or else the first."
    )
    risks: Annotated[list[AdviceRisk], EVEN_IF_EMPTY] = Field(
        default_factory=list, description="The three risks of each `require`."
    )
    by_year: list[AdviceYear] = Field(
        default_factory=list, description="`[{year, f, catch}]`, for each year of the advice."
    )
    projection: Annotated[str | None, EVEN_IF_EMPTY] = Field(
        default=None, description="The name of the projection that the rule uses, if it has one."
    )
    replicates: int | None = Field(default=None, description="The replicates behind the CBA.")
    cap: Number = Field(description="The declared cap.")
    cap_reason: OwnWords | None = Field(description="The reason for the cap, in each language.")
    capped_catch: Number = Field(description="The lower of the cap and the CBA.")
    capped_f: Number = Field(default=None, description="If the cap binds, the median F that takes it.")
    capped_risk: Number = Field(
        default=None, description="If the cap binds, its risk, counted as `risk_as_quota` is."
    )
    by_age: CatchByAge | None = Field(default=None, description="The first year's catch by age.")
    by_fleet: Mapping[str, FleetCatch] = Field(
        default_factory=dict, description="The first year's catch by fleet, if there are several."
    )
    overfishing_limit: Number = Field(default=None, description="The catch before P\\* and the buffer.")
    previous_catch: Number = Field(default=None, description="The catch from which a change is limited.")
    change_limit_binds: bool | None = Field(
        default=None, description="Whether the limit on change moved the first year's catch."
    )
    catch_before_limit: Number = Field(
        default=None, description="If so, what the rule's `f` or `catch` gave, after P\\* and the buffer."
    )
    solver: SolverOutcome | None = Field(
        default=None, description="How the search that set the advice ended."
    )
    simulation_error: Interval | None = Field(
        default=None, description="The CBA's 95% range that is due to the replicates, as `{lower, upper}`."
    )
    at_age: ProjectedAtAge | None = Field(
        default=None,
        description="`numbers`, `f`, `catch_numbers`, `yield` and `f_by_fleet`, by `year` and `age`: "
        "means under the advised F or catch.",
    )
    steps: list[Sentence] = Field(description="The steps from the stock to the CBA.")


class RiskCurve(Columns):
    """One rule's risk and catch, from no fishing to well past the advice."""

    name: str
    condition: str
    allowed: Finite
    f: Numbers
    risk: Numbers
    catch: Numbers


class RuleCurve(Columns):
    """The F that a rule gives at each biomass."""

    ssb: Numbers
    f: Numbers


class RulePoint(Record):
    """The terminal year's biomass, and the F that a rule gives for it."""

    ssb: Number
    f: Number


class RuleShape(Record):
    """A harvest control rule that depends on the biomass."""

    name: str
    definition: str
    measure: str = Field(description="The formula of the biomass.")
    curve: RuleCurve
    current: RulePoint | None = None


class PublishedFigure(Record):
    """A printed figure beside this run's."""

    name: str
    published: Number
    value: Number
    unit: str
    difference: Number = Field(description="As a share of the printed figure.")
    tolerance: str | None
    agrees: bool
    reason: OwnWords | None = Field(description="The analyst's reason for a difference.")


class Publication(Record):
    """The figures of one source."""

    source: str
    figures: list[PublishedFigure]
