"""Expected values come from Wosnitza-Mendo and Espino (1986), and from an independent implementation of it."""

import numpy as np
import pytest
from pytest import approx

from tests.helpers import fitted_stock, stock_results

STOCK = "merluza_peruana"

# alpha (recruits per t), Smax (kt), Rmax (thousands) and r².
PUBLISHED = {
    "age2_a": (6218.8, 194.9, 445_855.3, 0.676),
    "age2_b": (7760.6, 182.1, 519_972.0, 0.747),
    "age2_c": (6195.1, 195.3, 445_200.3, 0.9325),
    "age3_a": (3988.3, 201.0, 294_974.5, 0.364),
    "age3_b": (9828.0, 135.6, 490_137.4, 0.805),
    "age3_c": (6363.9, 166.9, 390_701.7, 0.898),
}
FROM_THE_PRINTED_PAIRS = PUBLISHED | {
    "age2_a": (5186.84, 209.73, 400_192.7, 0.4655),
    "age3_b": (4573.47, 220.34, 370_723.8, 0.5855),
    "age3_c": (3828.33, 229.30, 322_934.6, 0.9397),
}

# F, biomass per recruit (g), spawning biomass (kt), recruits (thousands), yield per recruit (g) and yield (t).
# Table 4 prints 49,700 t in its first row, whose own recruits and yield per recruit give 46,700 t.
TABLES = {
    "table_4": """
        0.1 1670 467.3 279800 167 46700   0.2 1120 387.4 345900 224 77500   0.3 797 319.4 400700 239 95800
        0.4 595 260.9 438500 238 104400   0.5 464 211.2 455100 232 105600   0.6 373 167.5 449100 224 100600
        0.7 309 129.9 420300 216 90800    0.8 260 95.3 366600 208 76300     0.9 223 64.6 289700 201 58200
        1.0 195 37.8 193800 195 37800
    """,
    "table_5": """
        0.1 2260 442.9 196000 226 44300   0.2 1610 394.5 245000 322 78900   0.3 1207 353.3 292800 362 106000
        0.4 940 317.6 337900 376 127100   0.5 758 286.9 378400 379 143400   0.6 630 260.5 413400 378 156300
        0.7 534 236.8 443600 374 165900   0.8 462 216.1 467900 370 173100   0.9 406 197.7 486900 365 177700
        1.0 360 180.5 501400 360 180500   1.1 324 165.5 510700 356 181800   1.2 293 151.1 515700 352 181500
        1.4 246 126.1 512700 345 176900   1.6 212 104.9 494700 339 167700   1.8 186 86.2 463400 334 154800
        2.0 165 69.1 418700 330 138200
    """,
    "table_6": """
        0.1 2260 444.3 196600 226 44400   0.2 1610 387.8 240900 322 77600   0.3 1207 339.8 281500 362 101900
        0.4 940 298.1 317200 376 119300   0.5 758 262.3 346000 379 131100   0.6 630 231.4 367400 378 138900
        0.7 534 203.9 381800 374 142800   0.8 462 179.7 389100 370 144000   0.9 406 158.2 389700 365 142200
        1.0 360 138.2 383800 360 138200   1.1 324 120.6 372200 356 132500   1.2 293 103.8 354400 352 124700
        1.4 246 74.7 303700 345 104800    1.6 212 49.9 235400 339 79800     1.8 186 28.1 151100 334 50500
        2.0 165 8.1 49100 330 16200
    """,
}


def printed(name):
    return np.array(TABLES[name].split(), dtype=float).reshape(-1, 6).T


def looked_up(f, grams):
    cases = " ".join(f"when trial_f == {at} then {value} g" for at, value in zip(f, grams, strict=True))
    return f"{cases} else first_capture * 0 g"


def ours(name, key, at):
    table = stock_results(STOCK)["yield_curves"][name]["table"]
    return np.array([table[key][table["f"].index(f)] for f in at])


@pytest.mark.parametrize(("scenario", "expected"), [(None, FROM_THE_PRINTED_PAIRS), ("mistyped", PUBLISHED)])
def test_the_ricker_fits(scenario, expected):
    fitted = fitted_stock(STOCK, scenario=scenario)
    assert fitted.fit.converged
    for name, (*sizes, r_squared) in expected.items():
        formulas = ("curve.alpha", "peak.ssb / 1000", "peak.recruits / 1000", "r_squared")
        *found, fit = fitted.evaluate(
            {text: fitted.model.quantity(f"{name}.{text}") for text in formulas}
        ).values()
        assert found == approx(sizes, rel=5e-4), name
        assert fit == approx(r_squared, abs=1e-3), name


def test_table_1_of_values_per_recruit():
    for name in ("table_4", "table_6"):
        f, biomass, _, _, yields, _ = printed(name)
        assert ours(name, "ssb_per_recruit", f) * 1e6 == approx(biomass, rel=0.01)
        assert ours(name, "yield_per_recruit", f) * 1e6 == approx(yields, rel=0.01)
    last_row = [ours("table_4", key, [2.0])[0] * 1e6 for key in ("yield_per_recruit", "ssb_per_recruit")]
    assert last_row == approx([160, 80], rel=0.01)


@pytest.mark.parametrize("name", TABLES)
def test_tables_4_to_6_from_the_formula(name):
    f, *_, yields = printed(name)
    assert ours(name, "yield", f) == approx(yields, abs=1000)


@pytest.mark.parametrize("name", TABLES)
def test_tables_4_to_6_from_the_printed_values_per_recruit(name):
    f, biomass, ssb, recruits, each, yields = printed(name)
    overrides = [f"per_recruit.ssb = {looked_up(f, biomass)}", f"per_recruit.yield = {looked_up(f, each)}"]
    fitted = fitted_stock(STOCK, *overrides)
    for key, expected, tolerance in (
        ("ssb", ssb * 1e3, 100),
        ("recruits", recruits * 1e3, 250e3),
        ("yield", yields, 100),
    ):
        found = fitted.evaluate({str(x): fitted.model.quantity(f"{name}.at({x}).{key}") for x in f})
        assert list(found.values()) == approx(expected, abs=tolerance), key


@pytest.mark.parametrize(
    ("name", "on_the_grid", "off_the_grid"),
    [
        ("table_4", (0.5, 105_600, 211_200), (0.466, 106_059)),
        ("table_5", (1.1, 181_800, 165_500), (1.128, 181_903)),
        ("table_6", (0.8, 144_000, 179_700), (0.786, 143_787)),
    ],
)
def test_the_published_maxima(name, on_the_grid, off_the_grid):
    case = stock_results(STOCK)["yield_curves"][name]
    best = {key: column[np.argmax(case["table"]["yield"])] for key, column in case["table"].items()}
    assert best["f"] == on_the_grid[0]
    assert best["yield"] == approx(on_the_grid[1], rel=0.003)
    assert best["ssb"] == approx(on_the_grid[2], rel=0.005)
    assert case["msy"]["f"] == approx(off_the_grid[0], abs=5e-4)
    assert case["msy"]["yield"] == approx(off_the_grid[1], abs=0.5)


@pytest.mark.parametrize(
    ("name", "msy", "f", "ssb", "collapse"),
    [
        ("age2_c", 103_590, 0.466, 222_500, 1.157),
        ("age3_b", 139_803, 0.605, 231_100, 1.556),
        ("age3_c", 122_431, 0.527, 232_100, 1.330),
    ],
)
def test_the_whole_chain_from_the_printed_pairs(name, msy, f, ssb, collapse):
    results = stock_results(STOCK)
    point = results["reference_points"][name]
    assert [point["yield"], point["ssb"]] == approx([msy, ssb], rel=1e-3)
    assert [point["f"], results["yield_curves"][name]["f_crash"]] == approx([f, collapse], abs=0.005)


def test_every_difference_has_its_reason():
    figures = stock_results(STOCK)["published"][0]["figures"]
    differing = [figure for figure in figures if not figure["agrees"]]
    assert len(differing) == 3 + 1 + 3 * 4
    assert all(set(figure["reason"]) == {"en", "es"} for figure in differing)
