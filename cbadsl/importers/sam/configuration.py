"""SAM's settings, checked against the Lowestoft data and sorted by process and by fleet."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from cbadsl.dimensions import spell_labels
from cbadsl.importers.fields import MAX_CALENDAR_YEAR, Floats, Numbers
from cbadsl.importers.lowestoft.stock_data import StockData
from cbadsl.importers.lowestoft.tuning import TuningFleet
from cbadsl.importers.sam.coupling import Keys
from cbadsl.importers.sam.options import unquoted
from cbadsl.importers.sam.settings import NO_KEY, Settings
from cbadsl.language.errors import error
from cbadsl.language.messages import msg


class FCorrelation(IntEnum):
    """`corFlag`: how the steps of F are correlated across ages."""

    NONE = 0
    EQUAL = 1
    AR1 = 2


class Recruitment(IntEnum):
    """`stockRecruitmentModelCode`"""

    RANDOM_WALK = 0
    RICKER = 1
    BEVERTON_HOLT = 2
    MEAN = 3


@dataclass(frozen=True)
class Fleet:
    """The catch or a survey: its observations, and its keys at the ages of those."""

    title: str
    years: range
    ages: range
    # By year and age. Only those above 0 are fitted.
    observed: Floats
    # The share of the year that has passed when a survey counts the fish.
    time: float
    has_plus_group: bool
    q: Keys
    q_power: Keys
    sd: Keys
    variance_link: Keys
    # The distance from each age to the one before, or None if the errors are independent.
    distance: Keys | None


@dataclass(frozen=True)
class Configuration:
    """All that the new file takes from the settings."""

    # At each age, the number of its F state.
    f_state: Keys
    # By state. The states take the labels of the ages, from the first that is fished.
    f_sd: Keys
    f_correlation: FCorrelation
    fbar_ages: range
    numbers_sd: Keys
    recruitment: Recruitment
    catch: Fleet
    surveys: list[Fleet]
    # The keys of the scaled years that have a catch.
    catch_scale: dict[int, Keys]


def read_configuration(settings: Settings, stock: StockData) -> Configuration:
    return _Reader(settings, stock).read()


class _Reader:
    """Reads the settings, whose matrices have a row for each fleet and a column for each age."""

    def __init__(self, settings: Settings, stock: StockData) -> None:
        self._settings = settings
        self._stock = stock
        self._ages = stock.ages
        self._fleet_count = 1 + len(stock.tuning_fleets)

    def read(self) -> Configuration:
        settings = self._settings
        hint = msg(
            "the Lowestoft files have the ages {first} to {last}", first=self._ages[0], last=self._ages[-1]
        )
        for name, age in (("minAge", self._ages[0]), ("maxAge", self._ages[-1])):
            written = settings[name].numbers(1)
            written.require(written.values == age, hint)
        f_state = self._f_state()
        catch = self._catch(f_state)
        numbers_sd = settings["keyVarLogN"].key_vector(len(self._ages)).within(0)
        return Configuration(
            f_state=f_state,
            f_sd=self._f_sd(f_state),
            f_correlation=FCorrelation(int(settings["corFlag"].numbers(1))),
            fbar_ages=self._fbar_ages(f_state),
            numbers_sd=Keys.of(self._ages, numbers_sd.values),
            recruitment=self._recruitment(),
            catch=catch,
            surveys=[
                self._survey(row, fleet) for row, fleet in enumerate(self._stock.tuning_fleets, start=1)
            ],
            catch_scale=self._catch_scale(catch),
        )

    def _matrix(self, name: str) -> Numbers:
        hint = msg(
            "the first row is for the catch, and the Lowestoft files have {count} surveys",
            count=self._fleet_count - 1,
        )
        columns = len(self._ages) - 1 if name == "keyCorObs" else len(self._ages)
        allow_missing = name in ("keyCorObs", "predVarObsLink")
        return self._settings[name].key_matrix(self._fleet_count, columns, hint, allow_missing=allow_missing)

    def _columns(self, ages: range) -> slice:
        return slice(ages.start - self._ages.start, ages.stop - self._ages.start)

    # The processes.

    def _f_state(self) -> Keys:
        matrix = self._matrix("keyLogFsta")
        matrix[1:].require(matrix.values[1:] == NO_KEY, msg("only the first fleet can have an F"))
        states = matrix[0]
        count = len(set(states.values) - {NO_KEY})
        hint = msg("the keys must start from 0, and leave no number out")
        states.require((states.values < count) & (count > 0), hint)
        return Keys.of(self._ages, states.values)

    def _f_sd(self, f_state: Keys) -> Keys:
        """A state that several ages share has the key of the youngest."""
        columns = [f_state.values.index(state) for state in range(max(f_state.values) + 1)]
        keys = [int(self._matrix("keyVarF")[0, column].within(0)) for column in columns]
        first = f_state.with_a_key[0]
        return Keys.of(range(first, first + len(keys)), keys)

    def _fbar_ages(self, f_state: Keys) -> range:
        ends = self._settings["fbarRange"].numbers(2).whole(self._ages[0], self._ages[-1])
        first = int(ends[0])
        ages = range(first, int(ends[1].within(first)) + 1)
        is_fished = any(age in ages for age in f_state.with_a_key)
        ends.require(is_fished, msg("`keyLogFsta` gives none of these ages an F"))
        return ages

    def _recruitment(self) -> Recruitment:
        code = self._settings["stockRecruitmentModelCode"].numbers(1)
        recruitment = Recruitment(int(code))
        if recruitment in (Recruitment.RICKER, Recruitment.BEVERTON_HOLT) and self._ages[0] == 0:
            hint = msg("fish of age 0 are mature, so SAM would count the recruits among their own parents")
            code.require(not self._stock.maturity[:, 0].any(), hint)
        return recruitment

    # The fleets.

    def _catch(self, f_state: Keys) -> Fleet:
        """The catch of the ages that are fished. SAM leaves out that of the others."""
        catch = self._stock.catch
        is_fished = np.array(f_state.values) != NO_KEY
        numbers = np.where(is_fished, catch.numbers, np.nan)
        has_catch = (numbers > 0).any(axis=0)
        self._matrix("keyLogFsta")[0].require(bool(has_catch.any()), msg("no age with a catch has an F"))
        has_sd = self._matrix("keyVarObs").values[0] != NO_KEY
        observed_ages = np.array(self._ages)[has_catch | (is_fished & has_sd)]
        ages = range(int(observed_ages[0]), int(observed_ages[-1]) + 1)
        return self._fleet(0, "", catch.years, ages, numbers[:, self._columns(ages)], time=0)

    def _survey(self, row: int, survey: TuningFleet) -> Fleet:
        place = self._matrix("keyVarObs").places[row, 0]
        if survey.is_biomass:
            cause = msg(
                "`{name}` is an index of biomass (`keyBiomassTreat`), which cannot be imported",
                name=survey.title,
            )
            raise error("unsupported", cause, place)
        survey = self._without_empty_last_years(row, survey)
        for own, of_stock in ((survey.ages, self._ages), (survey.years, self._stock.years)):
            if own[0] < of_stock[0] or own[-1] > of_stock[-1]:
                cause = msg(
                    "the survey `{name}` covers {own}, but the catch and the biology give a model of only {labels}",
                    name=survey.title,
                    own=spell_labels(own),
                    labels=spell_labels(of_stock),
                )
                raise error("unsupported", cause, place, msg("take the rest out of the tuning file"))
        if not (survey.index > 0).any():
            raise error(
                "missing-value", msg("the survey `{name}` has no value above 0", name=survey.title), place
            )
        time = (survey.start + survey.end) / 2
        return self._fleet(row, survey.title, survey.years, survey.ages, survey.index, time)

    def _without_empty_last_years(self, row: int, survey: TuningFleet) -> TuningFleet:
        """Years after the model's that hold no value add nothing to SAM's objective, unless the variance is linked."""
        is_linked = (
            "predVarObsLink" in self._settings and self._matrix("predVarObsLink").values[row].max() != NO_KEY
        )
        kept = range(survey.years.start, min(survey.years.stop, self._stock.years.stop))
        if is_linked or not kept or (survey.index[len(kept) :] > 0).any():
            return survey
        return replace(survey, years=kept, index=survey.index[: len(kept)])

    def _fleet(self, row: int, title: str, years: range, ages: range, observed: Floats, time: float) -> Fleet:
        has_data = np.asarray((observed > 0).any(axis=0))

        def keys(name: str) -> Keys:
            if name not in self._settings:
                return Keys.of(ages, [NO_KEY] * len(ages))
            return Keys.of(ages, self._matrix(name).values[row, self._columns(ages)], has_data)

        sd = self._matrix("keyVarObs")[row, self._columns(ages)]
        sd.require((sd.values != NO_KEY) | ~has_data, msg("this age has observations, so it needs a key"))
        return Fleet(
            title=title,
            years=years,
            ages=ages,
            observed=observed,
            time=time,
            has_plus_group=self._has_plus_group(row, ages),
            q=keys("keyLogFpar"),
            q_power=keys("keyQpow"),
            sd=keys("keyVarObs"),
            variance_link=keys("predVarObsLink"),
            distance=self._distance(row, ages),
        )

    def _has_plus_group(self, row: int, ages: range) -> bool:
        setting = self._settings["maxAgePlusGroup"]
        reaches_last_age = ages[-1] == self._ages[-1]
        # Older releases save only the flag of the catch.
        count = 1 if len(setting.words) == 1 else self._fleet_count
        flags = setting.numbers(count).whole(0, 1)
        has_plus_group = bool(flags.values[row]) if row < count else reaches_last_age
        if reaches_last_age:
            hint = msg("a survey that reaches the last age must treat it as the catch does")
            flags.require(has_plus_group == bool(flags.values[0]), hint)
        return has_plus_group

    def _distance(self, row: int, ages: range) -> Keys | None:
        structure = self._settings["obsCorStruct"].counted(self._fleet_count)[row]
        gaps = self._matrix("keyCorObs")[row, self._columns(ages[:-1])]
        if unquoted(structure) == "ID" or (gaps.values == NO_KEY).all():
            return None
        gaps.require(gaps.values != NO_KEY, msg("with `AR`, each pair of the fleet's ages needs a key"))
        return Keys.of(ages[1:], gaps.values)

    def _catch_scale(self, catch: Fleet) -> dict[int, Keys]:
        count = int(self._settings["noScaledYears"].numbers(1).whole(0, MAX_CALENDAR_YEAR))
        if count == 0:
            return {}
        years = self._settings["keyScaledYears"].numbers(count).whole(0, MAX_CALENDAR_YEAR)
        hint = msg("there is one row for each of `keyScaledYears`")
        matrix = self._settings["keyParScaledYA"].key_matrix(count, len(self._ages), hint)
        scale: dict[int, Keys] = {}
        for row, keys in enumerate(matrix.values):
            year = int(years[row])
            years[row].require(year not in years.values[:row], msg("this year is listed twice"))
            if year in catch.years:
                has_data = catch.observed[catch.years.index(year)] > 0
                scale[year] = Keys.of(catch.ages, keys[self._columns(catch.ages)], has_data)
        return dict(sorted(scale.items()))
