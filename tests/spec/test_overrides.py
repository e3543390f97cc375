import pytest
from pytest import approx

from cbadsl.language.errors import InputError
from cbadsl.language.spelling import spell
from tests.helpers import SMALL_STOCK, model_of, value_of

TEXT = (
    SMALL_STOCK.replace(
        "f = 0.3; selectivity = [0.5, 1, 1]",
        """f = estimate(0.3, over = years)
        selectivity = by age { 1..2 = logistic(estimate(1), spread = 2); 3+ = estimate(0.8) }""",
    )
    + """
data { landings = by year [10, 20, 30, 40, 50] in t }
let cv = 0.2
likelihood {
  landed: landings ~ lognormal(yield, cv = cv)
  again: landings ~ lognormal(yield, cv = 1)
}
scenario tough { mortality.natural = 0.5; let cv = 0.4; growth { catch = 1 kg } }
"""
)


def addresses(model):
    return [address for parameter in model.parameters for address in parameter.element_addresses]


def test_every_estimate_has_a_short_address():
    assert addresses(model_of(TEXT)) == [
        *(f"fleet.trawl.f[{year}]" for year in range(2001, 2006)),
        "fleet.trawl.selectivity.a50",
        "fleet.trawl.selectivity[3]",
    ]


def test_every_address_in_the_results_can_be_set():
    everything = addresses(model_of(TEXT))
    for address in everything:
        model = model_of(TEXT, f"{address}=0.123")
        assert addresses(model) == [other for other in everything if other != address]
        assert value_of(model, address) == approx(0.123)


@pytest.mark.parametrize(
    ("override", "formula", "expected"),
    [
        ("mortality.natural=0.4", "mortality.natural", 0.4),
        ("cv=0.5", "likelihood.landed.cv", 0.5),
        ("likelihood.landed.cv=0.7", "likelihood.landed.cv", 0.7),
        ("likelihood.landed.weight=0", "likelihood.landed", 0),
        ("trawl.selectivity.spread=3", "trawl.selectivity.spread", 3),
        ("fleet.trawl.selectivity[1..2].a50.start=1.5", "trawl.selectivity.a50", 1.5),
        ("landings[2002]=7 t", "landings", [10, 7, 30, 40, 50]),
        ("data.landings[2004..]=1000 kg", "landings", [10, 20, 30, 1, 1]),
        ("mortality.natural[age = 1]=0.9", "mortality.natural", [0.9, 0.2, 0.2]),
        ("spawning.female=50%", "ssb[2001]", 80),
        ("mortality.natural=estimate(0.25)", "mortality.natural", 0.25),
    ],
)
def test_set(override, formula, expected):
    assert value_of(model_of(TEXT, override), formula) == approx(expected)


def test_none_removes():
    assert list(model_of(TEXT, "likelihood.again=none").terms) == ["landed"]


def test_a_scenario_applies_only_when_asked_for_and_before_set():
    assert value_of(model_of(TEXT), "mortality.natural") == 0.2
    model = model_of(TEXT, "cv=0.6", scenario="tough")
    found = [value_of(model, name) for name in ("mortality.natural", "cv", "growth.catch", "growth.stock[3]")]
    assert found == approx([0.5, 0.6, 0.001, 0.003])


def test_time_blocks_keep_their_piece_in_the_address():
    blocks = (
        "trawl.selectivity=by year { ..2002 = logistic(estimate(1), 2); 2003.. = logistic(estimate(2), 2) }"
    )
    assert addresses(model_of(TEXT, blocks))[-2:] == [
        "fleet.trawl.selectivity[..2002].a50",
        "fleet.trawl.selectivity[2003..].a50",
    ]
    with pytest.raises(InputError, match="fits more than one value"):
        model_of(TEXT, blocks, "trawl.selectivity.a50=1")


def test_the_recorded_inputs_show_the_overrides():
    inputs = dict(model_of(TEXT, "trawl.selectivity.spread=3", "landings[2002]=7 t").spec.formulas())
    assert spell(inputs["fleet.trawl.selectivity"]) == (
        "by age { 1..2 = logistic(estimate(1), spread = 3); 3+ = estimate(0.8) }"
    )
    assert spell(inputs["data.landings"]).endswith("with [2002] = 7 t")


@pytest.mark.parametrize(
    ("override", "said"),
    [
        ("mortality.natral=1", "did you mean `natural`?"),
        ("mortalty.natural=1", "did you mean `mortality`?"),
        ("fleet.trawler.f=1", "did you mean `fleet.trawl`?"),
        ("trawl.selectivity.a5=1", "did you mean `a50`?"),
        ("mortality.natural", "ends too soon"),
        ("mortality=1", "is a block"),
        ("mortality.natural=0,3", "comma stands inside a number"),
        ("landings[2002]=7", "do not go together"),
        ("landings[1999]=7 t", "there is no year 1999"),
    ],
)
def test_a_bad_override_is_refused(override, said):
    with pytest.raises(InputError) as raised:
        model_of(TEXT, override)
    assert said in str(raised.value)


def test_an_include_reads_its_files_from_its_own_folder(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/data.stock").write_text('data { index = read("index.csv") }', encoding="utf-8")
    (tmp_path / "parts/index.csv").write_text("year,index\n2001,4\n2002,5\n", encoding="utf-8")
    model = model_of(SMALL_STOCK + 'include "parts\\data.stock"\ndata { other = 1 }', folder=tmp_path)
    assert value_of(model, "index[2002] + other") == 6
