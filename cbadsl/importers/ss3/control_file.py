"""Reads the control file."""

from __future__ import annotations

from dataclasses import dataclass

from cbadsl.importers.fields import MAX_CALENDAR_YEAR, Floats, Numbers
from cbadsl.importers.ss3.data_file import Data, Fleet
from cbadsl.importers.ss3.options import chosen, refusal
from cbadsl.importers.ss3.parameter_lines import Parameter, ParameterReader
from cbadsl.importers.ss3.stream import Stream
from cbadsl.language.messages import msg

MIRROR = 15
_GROWTH = ("length_young", "length_old", "k", "spread_young", "spread_old", "weight_a", "weight_b")
_SPAWNING = ("maturity_50", "maturity_slope", "eggs_a", "eggs_b")
_DOUBLE_NORMAL = ("peak", "top", "rise", "fall", "start", "end")
_SHAPES = {
    1: ("50", "spread"),
    12: ("50", "spread"),
    11: ("first", "last"),
    20: _DOUBLE_NORMAL,
    24: _DOUBLE_NORMAL,
}
_RETENTION = ("retention_50", "retention_width", "retention_most", "retention_male")
_DISCARD_MORTALITY = ("death_50", "death_width", "death_old", "death_male")
_OFFSETS = ("peak_offset", "rise_offset", "fall_offset", "end_offset", "height")


@dataclass(frozen=True)
class Biology:
    """Mortality, growth and spawning. The parameters are by name, for each sex."""

    natural_by_age: list[Floats]
    young_age: float
    old_age: float
    decay: float
    spread_pattern: int
    maturity_option: int
    first_mature_age: float
    fecundity_option: int
    males_are_offsets: bool
    of_sex: list[dict[str, Parameter]]
    female_fraction: Parameter


@dataclass(frozen=True)
class Recruitment:
    """The stock-recruit curve and its deviations. A group of deviations that is not estimated has no years."""

    log_r0: Parameter
    steepness: Parameter
    sigma: Parameter
    sums_to_zero: bool
    early: range
    main: range
    late: range
    early_phase: int
    main_phase: int
    late_weight: float
    # The four years of the ramp of bias adjustment, and its height.
    ramp: Floats
    bounds: Floats


@dataclass(frozen=True)
class Catchability:
    log_q: Parameter
    extra_sd: Parameter | None
    floats: bool


@dataclass(frozen=True)
class Curve:
    """A fleet's selectivity by length or by age."""

    # Its pattern, discard option, male option and special value.
    setup: Numbers
    shape: list[Parameter]
    retention: list[Parameter]
    discard_mortality: list[Parameter]
    offsets: list[Parameter]

    @property
    def pattern(self) -> int:
        return int(self.setup[0])


@dataclass(frozen=True)
class Control:
    """The control file. What belongs to a fleet is kept by its number."""

    uses_weights_file: bool
    biology: Biology
    recruitment: Recruitment
    ballpark: Numbers
    max_f: float
    hybrid_steps: int
    initial_f: dict[int, Parameter]
    catchability: dict[int, Catchability]
    by_length: dict[int, Curve]
    by_age: dict[int, Curve]
    log_thetas: list[Parameter]
    # By the code of the kind of data, and the fleet.
    adjustments: dict[tuple[int, int], float]
    lambdas: list[Numbers]
    last_lambda_phase: int
    parameters: list[Parameter]


def read_control(stream: Stream, data: Data) -> Control:
    reader = ParameterReader(stream, data.years)
    uses_weights_file = bool(stream.option("wtatage"))
    stream.option("N_Growth_Patterns")
    stream.option("N_platoons")
    share_lines = _read_settlement(stream)
    counts = stream.values("blocks_per_pattern", stream.whole("Nblock_Patterns", 0, 1000)).whole(1, 1000)
    reader.designs = [stream.values("Block_Design", 2 * int(count)) for count in counts.values]
    bound_check = stream.one("time-vary parm bound check")
    autogen = stream.values("autogen", 5)
    biology = _read_biology(reader, data, uses_weights_file, share_lines)
    recruitment = _read_recruitment(reader, data)

    ballpark = stream.values("F ballpark", 2)
    stream.option("F_Method")
    max_f = float(stream.one("max F").positive())
    steps = stream.whole("N iterations for tuning F", 1, 20)
    fished_before = [fleet.number for fleet in data.fisheries if fleet.initial_catch]
    initial_f = {number: reader.short("init_F", "initial_f", number) for number in fished_before}
    catchability = _read_catchability(reader, data)
    reader.changes("Q_parm", bound_check, autogen[2])

    length_setups = [_read_setup(stream, "size_selex") for _ in data.fleets]
    age_setups = [_read_setup(stream, "age_selex") for _ in data.fleets]
    by_length = {f.number: _read_curve(reader, data, f, length_setups, "length") for f in data.fleets}
    by_age = {f.number: _read_curve(reader, data, f, age_setups, "age") for f in data.fleets}
    thetas = max((one.parameter for one in data.length_comparisons + data.age_comparisons), default=0)
    log_thetas = [reader.long("selparm", f"log_theta_{number + 1}") for number in range(thetas)]
    reader.changes("selparm", bound_check, autogen[4])
    stream.option("2D_AR1 selectivity")
    stream.option("TG_custom")

    adjustments = {
        (int(row[0].whole(1, 7)), data.fleet(row[1]).number): float(row[2])
        for row in stream.rows("variance adjustment", 3)
    }
    last_lambda_phase = stream.whole("maxlambdaphase", 1, 9999)
    stream.option("sd_offset")
    lambdas = stream.rows("lambda", 5)
    # What follows only asks for more standard errors in the report.
    if not stream.whole("more stddev reporting", 0, 2):
        stream.finish()
    return Control(
        uses_weights_file,
        biology,
        recruitment,
        ballpark,
        max_f,
        steps,
        initial_f,
        catchability,
        by_length,
        by_age,
        log_thetas,
        adjustments,
        lambdas,
        last_lambda_phase,
        reader.all,
    )


def _read_settlement(stream: Stream) -> int:
    """Gives the number of parameters that share out the recruits. With one settlement they have no effect."""
    method = stream.option("recr_dist_method")
    stream.one("Spawner-Recruitment by area")
    stream.option("recruitment settlement assignments")
    stream.one("unused option")
    settlement = stream.row("GPattern, month, area, age", 4)
    chosen("settlement month", settlement[1])
    chosen("settlement age", settlement[3])
    return {2: 3, 3: 1, 4: 0}[method]


def _read_biology(reader: ParameterReader, data: Data, uses_weights_file: bool, share_lines: int) -> Biology:
    stream = reader.stream
    natural = []
    if stream.option("natM_type") == 3:
        natural = [stream.row("Age_natmort", len(data.ages)).within(0).values for _ in range(data.sexes)]
    stream.option("GrowthModel")
    young_age = float(stream.one("Age for L1").within(0, data.ages[-1] - 1))
    old_age = float(stream.one("Age for L2").within(young_age + 1e-6))
    decay = stream.one("exponential decay for growth")
    decay.require(float(decay) > 0 or float(decay) in (-999, -998, -997), msg("it must be above 0"))
    stream.one("placeholder for future growth feature")
    stream.option("SD_add_to_LAA")
    spread_pattern = stream.option("CV_Growth_Pattern")
    maturity = stream.option("maturity_option, with wtatage.ss" if uses_weights_file else "maturity_option")
    first_mature_age = stream.number("First_Mature_Age")
    fecundity = stream.option("fecundity_option")
    stream.option("hermaphroditism")
    are_offsets = stream.option("parameter_offset_approach") == 2

    of_each_sex = _GROWTH if natural else ("m", *_GROWTH)
    of_sex = [{name: reader.long("MGparm", name) for name in (*of_each_sex, *_SPAWNING)}]
    if data.sexes == 2:
        of_sex.append({name: reader.long("MGparm", f"male_{name}") for name in of_each_sex})
    for _ in range(share_lines):
        reader.long("MGparm", "RecrDist").fixed()
    chosen("CohortGrowDev", reader.long("MGparm", "CohortGrowDev").fixed())
    female_fraction = reader.long("MGparm", "female_fraction")
    for _ in range(10):
        stream.option("seasonal_effects_on_biology_parms")
    return Biology(
        natural,
        young_age,
        old_age,
        float(decay),
        spread_pattern,
        maturity,
        first_mature_age,
        fecundity,
        are_offsets,
        of_sex,
        female_fraction,
    )


def _read_recruitment(reader: ParameterReader, data: Data) -> Recruitment:
    stream = reader.stream
    stream.option("Spawner-Recruitment")
    uses_steepness = stream.one("steepness in initial equ recruitment")
    if any(fleet.initial_catch for fleet in data.fleets):
        chosen("steepness in initial equ recruitment, with an initial F", uses_steepness)
    stream.one("not_used")
    log_r0, steepness, sigma = (reader.long("SRparm", name) for name in ("log_r0", "steepness", "sigma_r"))
    for name in ("SR_regime", "SR_autocorr"):
        chosen(name, reader.long("SRparm", name).fixed())

    sums_to_zero = stream.option("do_recdev") == 1
    oldest_cohort = data.years[0] - data.ages[-1]
    first = stream.one("first year of main recr_devs").whole(oldest_cohort, data.years[-1])
    if sums_to_zero and int(first) < data.years[0]:
        hint = msg("deviations that sum to zero must lie within the model's years")
        raise refusal("first year of main recr_devs", first, hint)
    last = stream.whole("last year of main recr_devs", max(int(first), data.years[0]), data.years[-1])
    main_phase = stream.whole("recdev phase", -9999, 9999)
    stream.option("recdev advanced options")
    early_start = stream.one("recdev_early_start").whole(-MAX_CALENDAR_YEAR, int(first) - 1)
    early_first = int(early_start) if int(early_start) > 0 else int(first) + int(early_start)
    early_start.require(
        early_first >= oldest_cohort, msg("it must be at least {least:g}", least=oldest_cohort)
    )
    early_phase = stream.whole("recdev_early_phase", -9999, 9999)
    late_phase = stream.whole("forecast_recruitment phase", -9999, 9999)
    late_weight = float(stream.one("lambda for Fcast_recr_like").within(0))
    ramp = stream.values("bias adjustment", 5)
    _check_ramp(ramp, early_first)
    stream.option("period of cycles in recruitment")
    bounds = stream.values("min and max rec_dev", 2)
    bounds.require(float(bounds[0]) < 0 < float(bounds[1]), msg("the values must rise"))
    stream.option("read_recdevs")
    return Recruitment(
        log_r0,
        steepness,
        sigma,
        sums_to_zero,
        range(early_first, int(first)) if early_phase > 0 else range(0),
        range(int(first), last + 1) if main_phase > 0 else range(0),
        range(last + 1, data.years.stop) if late_phase >= 0 else range(0),
        early_phase,
        main_phase,
        late_weight,
        ramp.values,
        bounds.values,
    )


def _check_ramp(ramp: Numbers, first_year: int) -> None:
    start, full, until, end, most = ramp.values
    if most < 0:
        raise refusal("max_bias_adj_in_MPD", ramp[4], msg("it must be at least {least:g}", least=0))
    if not start <= full <= until <= end or first_year <= start == full:
        raise refusal("first_yr_fullbias_adj_in_MPD", ramp[1], msg("the values must rise"))


def _read_catchability(reader: ParameterReader, data: Data) -> dict[int, Catchability]:
    setups = {data.fleet(row[0]).number: row for row in reader.stream.rows("Q_setup", 6)}
    found: dict[int, Catchability] = {}
    for number, row in setups.items():
        row[0].require(number > max(found, default=0), msg("the values must rise"))
        chosen("Q link", row[1])
        chosen("Q biasadj", row[4])
        log_q = reader.long("Q_parm", "log_q", number)
        extra_sd = reader.long("Q_parm", "extra_sd", number) if chosen("Q extra_se", row[3]) else None
        floats = bool(chosen("Q float", row[5]))
        if floats:
            log_q.fixed()
            # Its prior would follow the floating value.
            chosen("PR_type, of a floating q", log_q.line[5])
            chosen("dev_link or Block, of a floating q", log_q.line[8])
            chosen("dev_link or Block, of a floating q", log_q.line[12])
        found[number] = Catchability(log_q, extra_sd, floats)
    return found


def _read_setup(stream: Stream, kind: str) -> Numbers:
    setup = stream.row(kind, 4)
    pattern = chosen(f"{kind} Pattern", setup[0])
    chosen(f"{kind} Discard", setup[1])
    chosen(f"{kind} Male, with Pattern 24" if pattern == 24 else f"{kind} Male", setup[2])
    if pattern not in (MIRROR, 17):
        chosen(f"{kind} Special", setup[3])
    return setup


def _read_curve(reader: ParameterReader, data: Data, fleet: Fleet, setups: list[Numbers], by: str) -> Curve:
    setup = setups[fleet.number - 1]
    pattern, discard, male = (int(value) for value in setup.values[:3])
    shape: tuple[str, ...] = _SHAPES.get(pattern, ())
    if pattern == 17:
        last_age = int(setup[3].whole(0, data.ages[-1])) or data.ages[-1]
        shape = tuple(f"step_{age}" for age in range(last_age + 1))
    elif pattern == MIRROR:
        setup[3].whole(1, fleet.number - 1)

    def read(names: tuple[str, ...], prefix: str = "") -> list[Parameter]:
        return [reader.long("selparm", prefix + name, fleet.number) for name in names]

    return Curve(
        setup,
        read(shape, f"{by}_"),
        read(_RETENTION if discard else ()),
        read(_DISCARD_MORTALITY if discard == 2 else ()),
        read(_OFFSETS if male and data.sexes == 2 else ()),
    )
