"""Reads the starter and forecast files."""

from __future__ import annotations

from dataclasses import dataclass, field

from cbadsl.importers.fields import Numbers
from cbadsl.importers.ss3.stream import Stream
from cbadsl.language.messages import msg
from cbadsl.language.source import Span

_VERSION = 3.3
_FIRST_YEAR = -999
_LIST_OF_YEARS = -12345
# In that list, the codes of selectivity and of the fleets' shares of F.
_SELECTIVITY, _SHARES = 10, 11


@dataclass(frozen=True)
class Starter:
    """What the starter file says of the model. The rest of it only concerns Stock Synthesis's reports."""

    data_file: Span
    control_file: Span
    starts_from_par: bool
    counts_fixed_priors: bool
    has_soft_bounds: bool
    last_phase: Numbers
    summary_age: Numbers
    f_units: Numbers
    f_ages: Numbers | None


def read_starter(stream: Stream) -> Starter:
    data_file, control_file = stream.words("datfile, ctlfile", 2)
    starts_from_par = stream.option("init_values_src")
    stream.one("screen_display")
    if stream.whole("report_table_selection", 0, 3) == 3:
        while stream.number("report_table_selection") != -999:
            pass
    stream.values("checkup, parmtrace, cumreport", 3)
    counts_fixed_priors = stream.option("prior_like")
    has_soft_bounds = stream.option("soft_bounds")
    stream.one("N_bootstraps")
    last_phase = stream.one("last_estimation_phase")
    stream.values("MCMCburn, MCMCthin, jitter_fraction, minyr_sdreport, maxyr_sdreport", 5)
    stream.values("STD_yrs", stream.whole("N_STD_yrs", 0, 1000))
    stream.one("converge_criterion")
    stream.option("retro_yr")
    summary_age = stream.one("min_age_summary_bio")
    stream.values("depl_basis, depl_denom_frac, SPR_basis", 3)
    f_units = stream.one("F_std_units").whole(0, 5)
    f_ages = stream.values("F_std ages", 2) if int(f_units) >= 4 else None
    stream.one("F_std_basis")
    # Later minor versions have more lines here.
    while (last := stream.one("3.30")).values != _VERSION:
        last.require(float(last) != 999, msg("only version 3.30 of Stock Synthesis is read"))
    return Starter(
        data_file,
        control_file,
        bool(starts_from_par),
        bool(counts_fixed_priors),
        bool(has_soft_bounds),
        last_phase,
        summary_age,
        f_units,
        f_ages,
    )


@dataclass
class Averages:
    """The years over which selectivity and the fleets' shares of F are averaged. None if they are found otherwise."""

    selectivity: range | None = None
    shares: range | None = None


@dataclass
class Forecast:
    """The forecast file."""

    benchmarks: int
    msy_basis: int
    spr_target: float
    biomass_target: float
    biology_years: range
    of_benchmarks: Averages
    # Which F the forecast uses. With 0 or less, the fields below are not read.
    basis: int
    of_forecast: Averages = field(default_factory=Averages)
    years: int = 0
    rule: int = 0
    inflection: float = 0
    cutoff: float = 0
    buffer: float = 1
    # The fleets' shares of F, by fleet number, if the file states them.
    shares: dict[int, float] = field(default_factory=dict)
    benchmarks_use_its_shares: bool = False
    # The settings in use that would change the forecast's catch, and that are not carried over.
    other_settings: list[str] = field(default_factory=list)


def read_forecast(stream: Stream, years: range) -> Forecast:
    benchmarks = stream.option("Benchmarks")
    msy_basis = stream.option("Do_MSY")
    spr_target = float(stream.one("SPR target").within(0, 1))
    biomass_target = float(stream.one("Biomass target").within(0, 1))
    if benchmarks == 3:
        stream.one("Blimit")
    ends = stream.values("Bmark_years", 10)
    biology, selectivity, shares = (_years(ends[first : first + 2], years) for first in (0, 2, 4))
    uses_forecast_shares = stream.whole("Bmark_relF_Basis", 1, 2) == 2
    basis = stream.whole("Forecast", -1, 5)
    averages = Averages(selectivity, None if uses_forecast_shares else shares)
    forecast = Forecast(benchmarks, msy_basis, spr_target, biomass_target, biology, averages, basis)
    forecast.benchmarks_use_its_shares = uses_forecast_shares
    if basis > 0:
        forecast.years = stream.whole("N forecast years", 1, 500)
        stream.one("Fmult")
        _read_averages(stream, forecast, years)
        _read_rule(stream, forecast)
        _read_catches(stream, forecast)
        stream.finish()
        if uses_forecast_shares:
            averages.shares = forecast.of_forecast.shares
    return forecast


def _years(ends: Numbers, years: range) -> range:
    """A range of years, whose ends may be counted back from the last year."""
    first, last = (years[0] if end == _FIRST_YEAR else end + years[-1] * (end <= 0) for end in ends.values)
    first, last = (int(min(max(end, years[0]), years[-1])) for end in (first, last))
    ends.require(first <= last, msg("the values must rise"))
    return range(first, last + 1)


def _read_averages(stream: Stream, forecast: Forecast, years: range) -> None:
    averages = forecast.of_forecast
    first = stream.one("Fcast_years")
    if float(first) == _LIST_OF_YEARS:
        for row in stream.rows("Fcast_years", 4):
            if int(row[0]) == _SELECTIVITY and int(row[1]) == 1:
                averages.selectivity = _years(row[2:], years)
            elif int(row[0]) == _SHARES and int(row[1]) == 1:
                averages.shares = _years(row[2:], years)
        return
    rest = stream.values("Fcast_years", 5)
    ends = Numbers.of([first.places.item(), *rest.places], rest.what, 6)
    averages.shares = _years(ends[2:4], years)
    if stream.number("Forecast selectivity") == 0:
        averages.selectivity = _years(ends[:2], years)


def _read_rule(stream: Stream, forecast: Forecast) -> None:
    forecast.rule = stream.whole("Control rule method", 0, 4)
    forecast.inflection = stream.number("Control rule inflection")
    forecast.cutoff = stream.number("Control rule cutoff")
    if forecast.cutoff < 0:
        stream.one("protection level")
    forecast.buffer = stream.number("Buffer")
    if forecast.buffer < 0:
        stream.rows("Buffer", 2)
    loops, _, recruitment, multiplier, anchor = stream.values("forecast loops", 5).values
    stream.one("FirstYear for caps and allocations")
    is_in_use = {
        "Forecast": forecast.basis > 3,
        "Control rule inflection": forecast.inflection < 0,
        "Control rule cutoff": forecast.cutoff < 0,
        "Buffer": not 0 < forecast.buffer <= 1,
        "N forecast loops": loops < 2,
        "Forecast base recruitment": recruitment > 1 or (recruitment == 1 and multiplier != 1),
        "HCR_anchor": anchor > 2,
        "stddev of log(realized catch/target catch)": stream.number("implementation error") > 0,
    }
    forecast.other_settings += [name for name, is_used in is_in_use.items() if is_used]
    stream.values("Rebuilder", 3)


def _read_catches(stream: Stream, forecast: Forecast) -> None:
    states_shares = stream.whole("fleet relative F", 1, 2) == 2
    stream.one("basis for fcast catch tuning")
    if states_shares:
        forecast.of_forecast.shares = None
        forecast.shares = {int(row[1]): float(row[2]) for row in stream.rows("fleet relative F", 3)}
    for name in ("max totalcatch by fleet", "max totalcatch by area"):
        if any(float(row[1]) > 0 for row in stream.rows(name, 2)):
            forecast.other_settings.append(name)
    groups = [int(row[1].whole(0, 1000)) for row in stream.rows("allocation groups", 2)]
    if any(groups):
        stream.rows("allocation fractions", max(groups) + 1)
        forecast.other_settings.append("allocation groups")
    has_own_basis = stream.number("basis for input Fcast catch") == -1
    if stream.rows("input Fcast catch", 5 if has_own_basis else 4):
        forecast.other_settings.append("input Fcast catch")
