"""Made-up catch-at-age stocks with lengths, and perhaps sexes, areas and seasonal steps."""

from __future__ import annotations

from cbadsl.synthetic.ages import add_advice_on_ssb
from cbadsl.synthetic.writer import STOCK_BLOCK, StockWriter

_BIN_COUNT = 4


def write_divided_stock(writer: StockWriter) -> None:
    """Writes a stock that two fleets select by length."""
    writer.add(
        STOCK_BLOCK, f"ages = 1..4{writer.one_of('+', '')}", "lengths = bins(10 cm..70 cm, width = 15 cm)"
    )
    has_sexes, has_areas, has_seasons = writer.perhaps(), writer.perhaps(), writer.perhaps()
    shares = []
    l_inf = writer.value(50, 70, "cm")
    if has_sexes:
        writer.add(STOCK_BLOCK, 'sexes = ["female", "male"]')
        l_inf += f" * by sex [1, {writer.number(0.7, 1)}]"
    if has_areas:
        writer.add(STOCK_BLOCK, 'areas = ["inshore", "offshore"]')
        writer.add("movement", f"leaving = by area [{writer.value(0.1, 0.4)}, 0.1]")
        shares.append(f"by area [1, {writer.number(0.5, 2)}]")
    if has_seasons:
        writer.add(STOCK_BLOCK, "seasons = 2", "step = season", "season_months = [4, 8]")
        shares.append(f"by season [1, {writer.number(0, 1)}]")

    _add_biology(writer, l_inf)
    if shares:
        writer.add("recruitment", f"shares = {' * '.join(shares)}")
    for name, area in (("north", "inshore"), ("south", "offshore")):
        _add_fleet(writer, name, has_seasons=has_seasons, has_sexes=has_sexes)
        if has_areas:
            writer.add(f"fleet {name}", f'area = "{area}"')
    writer.add("survey acoustic", "time = 0.4", "selectivity = logistic_length(20 cm, 10 cm)")
    writer.observe("index", writer.series(50, 300, "t"), "lognormal(acoustic.biomass, cv = 0.3)")
    if writer.has_advice:
        add_advice_on_ssb(writer, "growth.weight")


def _add_biology(writer: StockWriter, l_inf: str) -> None:
    writer.add("growth", f"length = von_bertalanffy_length({l_inf}, {writer.value(0.3, 0.5)}, -0.5)")
    writer.add("growth", f"cv = {writer.value(0.1, 0.2)}", "weight = allometric_weight(20 mg)")
    writer.add("maturity", "at_length = logistic_length(35 cm, 10 cm)")
    writer.add("mortality", f"natural = {writer.value(0.2, 0.5)}")
    writer.add("spawning", f"time = {writer.one_of(0, 0.6)}")
    writer.define("r0", writer.value(150, 250, "thousands"))
    writer.add("initial_state", "numbers = fished(r0)")
    writer.add("recruitment", "curve = beverton_holt_steepness(0.8, recruits = r0)")
    deviations = writer.estimate(
        f"{writer.series(-0.4, 0.4)}[first_year + 1..]", "prior = normal(0, sd = 0.5)"
    )
    writer.add("recruitment", f"deviations = {deviations}")


def _add_fleet(writer: StockWriter, name: str, *, has_seasons: bool, has_sexes: bool) -> None:
    block = f"fleet {name}"
    by_season = f" * by season [1, {writer.number(0.2, 1)}]" if has_seasons else ""
    if writer.perhaps():
        writer.add(block, f"takes = ({writer.series(0.5, 2, 't')}){by_season}")
    else:
        writer.add(block, f"f = {writer.estimate(writer.series(0.05, 0.3), 'within = 0.001..2')}{by_season}")
        writer.observe(f"{name}_yield", writer.series(5, 50, "t"), f"lognormal({name}.yield, cv = 0.2)")
    writer.add(block, f"initial_f = {writer.number(0, 0.1)}")
    selectivity = f"logistic_length({writer.value(25, 35, 'cm')}, 15 cm)"
    if writer.perhaps():
        split = writer.first_year + 2
        selectivity = (
            f"by year {{ ..{split} = logistic_length(20 cm, 10 cm); {split + 1}.. = {selectivity} }}"
        )
    writer.add(block, f"selectivity = {selectivity}")
    if writer.seldom():
        writer.add(block, "retained = logistic_length(25 cm, 10 cm)", "discard_mortality = 0.5")

    # The samples lack one year, and have no fish in the first bin, which is folded into the second.
    sampled = f"by length {writer.numbers(_BIN_COUNT, 1, 9)} * (length > 20 cm)"
    if has_sexes:
        sampled += " * by sex [1, 2]"
    samples = f"when year == {writer.first_year + 2} then missing else {sampled}"
    writer.observe(f"{name}_lengths", samples, f"multinomial({name}.catch.at_length, size = 20, tails = 0)")
