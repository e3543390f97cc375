"""Lengths, their samples and their tables. The stock is made up, and expected values are worked out here."""

import numpy as np
import pytest
from scipy import stats

from cbadsl.estimation.reweighting import Samples, francis
from cbadsl.language.errors import InputError
from cbadsl.population.sample_rows import SampleRows
from tests.helpers import SMALL_STOCK, assess, model_of, value_of, values_of_formulas

STOCK = """
stock "Made up" {
  language = 1; model = catch_at_age; years = 2001..2003; ages = 1..3+
  sexes = ["female", "male"]; lengths = bins(10 cm..70 cm, width = 10 cm)
}
let l_inf = by sex [60, 50] in cm
growth { length = von_bertalanffy_length(l_inf, 0.5, 0); cv = 0.2; weight = allometric_weight(10 mg) }
maturity { at_length = [0, 1, 1] * logistic_length(35 cm, 10 cm) }
mortality { natural = 0.2 }
initial_state { numbers = [100, 50, 20] * by sex [1, 2] in thousands }
recruitment { curve = 300 thousands }
fleet trawl { f = 0.3; selectivity = logistic_length(30 cm, 10 cm) }
survey winter { time = 0.25 }
"""
LENGTHS = np.arange(15, 70, 10)
WEIGHTS = 1e-8 * LENGTHS**3
NUMBERS = np.outer([1, 2], [100e3, 50e3, 20e3])
SELECTED = 1 / (1 + 19 ** ((30 - LENGTHS) / 10))
MATURE = np.outer([0, 1, 1], 1 / (1 + 19 ** ((35 - LENGTHS) / 10)))


def key(time):
    mean = np.outer([60, 50], 1 - np.exp(-0.5 * (np.arange(1, 4) + time)))[..., None]
    return np.diff(stats.norm.cdf([-np.inf, 20, 30, 40, 50, 60, np.inf], mean, 0.2 * mean))


Z = 0.2 + 0.3 * key(0.5) @ SELECTED
# By sex, age and length, in the first year.
CAUGHT = (NUMBERS * (1 - np.exp(-Z)) / Z)[..., None] * 0.3 * key(0.5) * SELECTED


@pytest.fixture(scope="module")
def model():
    return model_of(STOCK)


def test_the_normal_distribution_function(model):
    points = [-9, -3.3, -0.2, 0, 1, 6]
    found = value_of(model, f"normal_cdf(by length {points})")
    assert found == pytest.approx(stats.norm.cdf(points), abs=1e-14)


def test_a_bin_far_above_the_mean_keeps_its_small_share(model):
    """A fish that is observed there costs its logarithm, so rounding it to 0 would change the fit."""
    found = value_of(model, "normal_lengths(5 cm, 4 cm)")
    beyond = stats.norm.sf(model.axes.named("length").labels[1:], 5, 4)
    assert beyond[-1] < 1e-20
    assert found[1:] == pytest.approx(beyond - np.append(beyond[1:], 0), rel=1e-4, abs=0)


def test_biology_and_catches_at_age_follow_from_lengths(model):
    at_age = CAUGHT.sum(axis=-1)
    mean_length = CAUGHT @ LENGTHS / at_age
    expected = {
        "age_length_key(0.25)": key(0.25),
        "growth.stock": key(0) @ WEIGHTS,
        "ssb[2001]": NUMBERS[0] @ ((key(0)[0] * MATURE) @ WEIGHTS),
        "trawl.catch[2001]": at_age,
        "trawl.yield[2001]": (CAUGHT @ WEIGHTS).sum(),
        "trawl.landed.mean_weight[2001]": (CAUGHT @ WEIGHTS).sum() / CAUGHT.sum(),
        "trawl.landed.at_length[2001, length = 30 cm..40 cm]": CAUGHT.sum(axis=1)[:, 2:4],
        "mean_length_at_age(trawl.landed, like = growth.length)[2001]": mean_length,
        "mean_length_at_age(trawl.landed, like = growth.length).sd[2001]": np.sqrt(
            CAUGHT @ LENGTHS**2 / at_age - mean_length**2
        ),
        "mean_f(2..3)[2001]": Z[:, 1:].mean() - 0.2,
        "peak_at_one(trawl.selectivity)": SELECTED / SELECTED[-1],
        "bias_ramp(2000, 2002, 2002, 2006, most = 0.8)": [0.4, 0.8, 0.6],
    }
    for formula, found in values_of_formulas(model, expected).items():
        assert found == pytest.approx(expected[formula], rel=1e-9, abs=1e-13), formula


def test_spawning_output_has_its_own_unit():
    results = assess(
        model_of(STOCK, "spawning.fecundity=1e-9 * (length / 1 cm)^4", 'spawning.unit="clutches"')
    )
    eggs = NUMBERS[0] @ ((key(0)[0] * MATURE) @ (1e-9 * LENGTHS**4))
    assert results["series"]["ssb"][0] == pytest.approx(eggs, rel=1e-9)
    assert results["stock"]["spawning_unit"] == "clutches"
    assert results["at_length"]["edges"] == list(range(10, 80, 10))


def test_fish_thrown_back_are_counted_dead_or_alive():
    model = model_of(STOCK, "trawl.retained=length > 30 cm", "trawl.discard_mortality=0.25")
    small = LENGTHS < 30
    z = 0.2 + 0.3 * key(0.5) @ (SELECTED * np.where(small, 0.25, 1))
    thrown_back = ((NUMBERS * (1 - np.exp(-z)) / z)[..., None] * 0.3 * key(0.5) * SELECTED * small) @ WEIGHTS
    found = values_of_formulas(model, ["trawl.thrown_back.biomass[2001]", "trawl.discards[2001]"])
    assert list(found.values()) == pytest.approx([thrown_back.sum(), thrown_back.sum() / 4], rel=1e-9)


def test_a_ramp_takes_its_share_of_the_bias_from_each_deviation():
    overrides = (
        "sigma=0.6",
        "deviations=by year { 2002..2004 = 0.1 }",
        "bias_adjustment=bias_ramp(2001, 2003, 2005, 2006)",
    )
    model = model_of(SMALL_STOCK, *(f"recruitment.{own}" for own in overrides))
    assert value_of(model, "recruits") == pytest.approx(100e3 * np.exp([0, 0.01, -0.08, -0.08, 0]))


def test_a_survey_in_each_season_sees_that_seasons_fish():
    steps = ("stock.seasons=2", "stock.step=season", "stock.season_months=[3, 9]", "trawl.f=0")
    model = model_of(
        STOCK, *steps, "winter.time=mid_season", "winter.selectivity=(age > 1) * (length > 30 cm)"
    )
    found = values_of_formulas(model, ["winter.numbers.at_length[2001]", "mean_numbers(0.1, 0.7)[2001]"])
    at_length, mean_numbers = found.values()
    for season, time in enumerate([0.125, 0.625]):
        seen = (NUMBERS[..., None] * np.exp(-0.2 * time) * key(time))[:, 1:].sum(axis=1) * (LENGTHS > 30)
        assert at_length[season] == pytest.approx(seen, abs=1e-8)
    assert mean_numbers == pytest.approx(NUMBERS * (np.exp(-0.02) - np.exp(-0.14)) / 0.12)


def test_biased_readers_shift_the_ages(model):
    found = value_of(model, "as_read([100, 10, 1], ageing_error(0.5, mean = age + by year [0, 1, 0]))")
    read = np.diff(stats.norm.cdf([-np.inf, 1.5, 2.5, np.inf], np.array([[2], [3], [4]]), 0.5))
    assert found[1] == pytest.approx([100, 10, 1] @ read)


# Compositions.


def with_table(text, distribution="", settings=""):
    return f'{STOCK}\ndata {{ fish = table("""\n{text}\n"""{settings}) }}\n{distribution}'


def term(table, distribution, settings=", across = length"):
    model = model_of(with_table(table, f"likelihood {{ x: fish ~ {distribution} }}", settings))
    return value_of(model, "likelihood.x")


def multinomial(observed, expected, size):
    observed, expected = (np.ravel(side) / np.sum(side) for side in (observed, expected))
    return size * stats.entropy(observed, expected)


def test_wider_bins_take_every_fish_and_both_sexes_are_one_sample():
    found = term(
        "year sex 20 30 50\n2001 female 5 9 1\n2001 male 7 12 0", "multinomial(trawl.landed.at_length, 30)"
    )
    in_bins = CAUGHT.sum(axis=1).reshape(2, 3, 2).sum(axis=-1)
    assert found == pytest.approx(multinomial([5, 9, 1, 7, 12, 0], in_bins, 30))


def test_unsexed_samples_are_of_both_sexes():
    found = term("year 20 30 50\n2001 5 9 1", "multinomial(trawl.landed.at_length, 30)")
    assert found == pytest.approx(
        multinomial([5, 9, 1], CAUGHT.sum(axis=(0, 1)).reshape(3, 2).sum(axis=-1), 30)
    )


def test_each_sex_folds_its_own_tails():
    table = "year sex 10 20 30 40 50 60\n2001 female 0 1 20 9 0 0\n2001 male 4 0 30 5 1 0"
    found = term(table, "multinomial(trawl.landed.at_length, 30, tails = 2%, add = 0.01)")
    female, male = CAUGHT.sum(axis=1) / CAUGHT.sum()
    expected = np.array([female[:3].sum(), female[3:].sum(), *male[:3], male[3:].sum()])
    assert found == pytest.approx(
        multinomial(np.array([21, 9, 4, 0, 30, 6]) / 70 + 0.01, expected + 0.01, 30)
    )


def test_ages_at_each_length_are_samples_of_their_own():
    table = "year sex length 1 2 3\n2001 female 20 5 1 0\n2001 female 40 0 2 2\n2001 male 40 0 1 7"
    found = term(
        table, "multinomial(trawl.landed.at_age_and_length, sum(fish, over = age))", ", across = age"
    )
    rows = [([5, 1, 0], CAUGHT[0, :, 1]), ([0, 2, 2], CAUGHT[0, :, 3]), ([0, 1, 7], CAUGHT[1, :, 3])]
    assert found == pytest.approx(sum(multinomial(aged, caught, sum(aged)) for aged, caught in rows))


def test_ages_in_wider_length_bins_take_the_fish_of_the_whole_bin():
    table = "year length 1 2 3\n2001 10 5 1 0\n2001 30 1 2 2\n2001 50 0 1 7"
    likelihood = "likelihood {{ x: fish ~ multinomial({}, 6) }}".format
    wider, own = (
        model_of(with_table(table, likelihood(fish), ", across = age"))
        for fish in ("in_bins_of(trawl.landed.at_age_and_length, 20 cm)", "trawl.landed.at_age_and_length")
    )
    in_bins = CAUGHT.sum(axis=0).reshape(3, 3, 2).sum(axis=-1).T
    rows = zip([[5, 1, 0], [1, 2, 2], [0, 1, 7]], in_bins, strict=True)
    assert value_of(wider, "likelihood.x") == pytest.approx(sum(multinomial(*row, 6) for row in rows))
    assert [warning.code for warning in wider.warnings] == []
    assert [warning.code for warning in own.warnings] == ["lengths-left-out"]


# Tables.

SAMPLE = [[5, 9, 1], [7, 12, 0]]


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        ("Año;Sexo;<30;30-50;50+\n2001;H;5;9;1\n2001;M;7;12;0", ", across = length"),
        ("year samples f10 f30 f50 m10 m30 m50\n2001 3 5 9 1 7 12 0", ", across = length"),
        (";Machos;;;Hembras;;\nAño;10;30;50;10;30;50\n2001;7;12;0;5;9;1", ", across = length"),
        (
            "year,fleet,H_10,H_30,H_50,M_10,M_30,M_50\n2001,1,5,9,1,7,12,0",
            ', across = length, where = "fleet = 1"',
        ),
        ("year,sex,samples,10,30,50\n2001,F,3,5,9,1\n2001,M,3,7,12,0", ", across = length"),
        ("Año;Talla (cm);Machos;Hembras\n2001;10;7;5\n2001;30;12;9\n2001;50;0;1", ""),
        ("year,sex,length,n\n2001,f,10,5\n2001,f,30,9\n2001,f,50,1\n2001,m,10,7\n2001,m,30,12", ""),
    ],
)
def test_tables_as_analysts_keep_them(table, settings):
    found = value_of(model_of(with_table(table, settings=settings)), "with_zeros(fish)")
    assert found[0][:, [0, 2, 4]].tolist() == SAMPLE
    assert np.isnan(found[0][:, [1, 3, 5]]).all()
    assert np.isnan(found[1:]).all()


def test_columns_of_areas_are_not_taken_for_destinations():
    model = model_of(
        with_table("year north south\n2001 1 2"),
        'stock.areas=["south", "north"]',
        "initial_state.numbers=unfished(1 fish)",
    )
    assert value_of(model, "fish[2001]").tolist() == [2, 1]


def test_bins_in_millimetres_keep_their_labels():
    model = model_of(
        with_table("length n\n100 4\n300 7"), "stock.lengths=bins(100 mm..700 mm, width = 100 mm)"
    )
    found = values_of_formulas(model, ["fish[length = 30 cm]", "fish[300]", "age_length_key()"])
    assert [*found.values()][:2] == [7, 7]
    assert found["age_length_key()"] == pytest.approx(key(0), abs=1e-13)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("year sex 10 20\n2001 1 5 9\n2001 2 7 1", "`1` does not belong among labels of `sex`"),
        ("year f10 f20 m10 m20 u10 u20\n2001 5 9 1 1 2 2", "`u10` does not belong among labels of `length`"),
        ("year 15 25 35\n2001 5 9 1", "`15` does not belong among labels of `length`"),
        ("year 10 2O 30\n2001 5 9 1", "`2O` does not belong among labels of `length`"),
    ],
)
def test_labels_that_could_be_misread_are_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        model_of(with_table(table, settings=", across = length"))


# What is refused.

STEPS = ("stock.seasons=2", "stock.step=season")
SAMPLED = "likelihood { x: by sex [1, 2] * by length [1, 2, 3, 4, 5, 6] * (year > 0) ~ multinomial(trawl.landed.at_length, 9) }"
ADVICE = "reference_points { target = spr(40%) }"


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (['stock.sexes=["male", "female"]'], "first the females"),
        (['stock.areas=["north", "north"]'], "names that differ"),
        (["stock.lengths=10..70"], "length bins are needed"),
        (["stock.lengths=bins(10 cm..70 cm, width = 7 cm)"], "do not fill the range"),
        (["stock.lengths=bins(0 cm..1e9 cm, width = 1 cm)"], "may have 500 length bins"),
        (["stock.lengths=[10, 30, 20] in cm"], "must rise"),
        (["stock.lengths=none"], "`growth.length` needs `stock.lengths`"),
        (["stock.step=season"], "needs from 1 to 12 `seasons`"),
        ([*STEPS, "stock.season_months=[6, 5]"], "add up to 12"),
        (["stock.seasons=2", "trawl.f=by season [0.1, 0.2]"], "may not run over season"),
        ([*STEPS, "trawl.f=none", "trawl.takes=5 t"], "the catch of each season"),
        ([*STEPS, "mortality.catch_equation=harvest_rate"], "cannot be a harvest rate"),
        (
            [*STEPS, "winter.time=by season [0.7, 0.8]", "likelihood.x.expected=winter.numbers.at_length"],
            "cannot be over",
        ),
        (["growth.cv=none"], "lacks the key `cv`"),
        (["growth.sd=2 cm"], "not both"),
        (["growth.weight=none"], "lacks the key `stock`"),
        (["maturity.at_age=1"], "not both"),
        (["spawning.female=0.5"], "must run over sex"),
        (["spawning.fecundity=2"], "`fecundity` needs `unit`"),
        (["initial_state.numbers=[100, 50, 20] in thousands"], "does not run over sex"),
        (["initial_state.numbers=in_equilibrium(0.1, trawl.selectivity, 9 fish)"], "a selectivity by length"),
        (["initial_state.numbers=from_first_catch(9 fish, 0 fish)"], "cannot allow for sexes"),
        (["trawl.initial_f=0.1"], "no effect without `fished"),
        (['trawl.area="north"'], "declares no dimension `area`"),
        (["movement.leaving=0.1"], "declares no dimension `area`"),
        (["recruitment.shares=by sex [0, 0]"], "all 0"),
        (["mortality.solve_f=ss3_hybrid(4)"], "no effect without `takes`"),
        (["likelihood.x.size=by sex [4, 5]"], "both sexes are one sample"),
        (["likelihood.x.expected=trawl.landed"], "run over length, but this does not"),
        (["reference_points.assume.growth.length=0.9 * growth.length"], "cannot be assumed"),
        (["reference_points.assume.growth.stock=1 kg"], "follows from values at length"),
        (['spawning.numbers=numbers["female"]'], "does not run over sex"),
        (["reference_points.assume.winter.selectivity=length > 20 cm"], "may not run over length"),
    ],
)
def test_what_would_give_a_wrong_number_is_refused(overrides, cause):
    with pytest.raises(InputError, match=cause):
        model_of(f"{STOCK}\n{SAMPLED}\n{ADVICE}", *overrides)


def test_a_projection_does_not_give_each_sex_the_whole_start():
    with pytest.raises(InputError, match="does not run over sex"):
        model_of(STOCK + "projection { years = 2004..2005; recruits = 9 fish; start = [9, 5, 2] in fish }")


def test_other_families_refuse_divisions():
    text = 'stock "x" { language = 1; model = production; years = 2001..2005; areas = ["a", "b"] }'
    with pytest.raises(InputError, match="cannot take `areas`"):
        model_of(text + "\nproduction { catch = 1 t; curve = schaefer(0.3, 100 t) }")


def test_assumed_growth_reaches_every_time_of_year():
    assumed = "reference_points { target = spr(40%); assume { l_inf = 0.9 * l_inf } }"
    changed = model_of(STOCK + ADVICE, "l_inf=by sex [54, 45] in cm")
    assert value_of(model_of(STOCK + assumed), "target.yield") == pytest.approx(
        value_of(changed, "target.yield")
    )


def test_the_future_averages_the_lengths_of_each_time_of_year():
    blocks = "l_inf=by sex [60, 50] * by year [0.8, 0.9, 1.3] in cm"
    at_mean = model_of(STOCK + ADVICE)
    assert value_of(model_of(STOCK + ADVICE, blocks), "target.yield") == pytest.approx(
        value_of(at_mean, "target.yield")
    )


def test_the_future_keeps_the_mean_landed_f_at_each_length():
    yearly = ("trawl.f=by year [0.1, 0.2, 0.6]", "trawl.discard_mortality=0.3")
    changing = "trawl.retained=logistic_length(by year [20, 30, 45] * 1 cm, 10 cm)"
    curves = [f"{f} * logistic_length({l50} cm, 10 cm)" for f, l50 in ((0.1, 20), (0.2, 30), (0.6, 45))]
    at_mean = f"trawl.retained=({' + '.join(curves)}) / 0.9"
    found, expected = (
        value_of(model_of(STOCK + ADVICE, *yearly, own), "target.yield") for own in (changing, at_mean)
    )
    assert found == pytest.approx(expected)


def test_a_harvest_rate_stops_where_any_sex_reaches_its_ceiling():
    model = model_of(
        STOCK + ADVICE, "mortality.catch_equation=harvest_rate", "trawl.selectivity=by sex [1, 2]"
    )
    assert value_of(model, "reference_points.max_f") == pytest.approx(0.95 / 2)


# Resampling and reweighting.


def test_rows_hold_both_sexes_and_the_middles_of_the_samples_own_bins(model):
    year, sex, length = (model.axes.dims[name] for name in ("year", "sex", "length"))
    rows = SampleRows((year, sex, length.only([10, 30, 60])))
    table = np.arange(18).reshape(3, 2, 3)
    assert rows.of(table)[1].tolist() == [6, 7, 8, 9, 10, 11]
    assert rows.as_table(np.array([rows.of(table)] * 2)).tolist() == [table.tolist()] * 2
    assert rows.class_values.tolist() == [20, 45, 65] * 2


def test_francis_takes_one_mean_age_a_year_from_ages_at_length():
    observed = np.array([[1, 0], [0, 1], [0, 1], [0.5, 0.5]])
    sizes = np.array([12, 4, 4, 12])
    samples = Samples(observed, np.full((4, 2), 0.5), sizes, np.array([1, 2]), surveys=np.array([0, 0, 1, 1]))
    # Each year has 16 fish, whose mean age has a standard error of 1/8. They are 1/4 too young, and 1/8 too old.
    assert francis(samples) == pytest.approx(1 / np.var([-2, 1], ddof=1))
