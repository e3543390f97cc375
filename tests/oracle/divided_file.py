"""The .stock file of a `DividedStock`."""

import numpy as np

from tests.oracle import divided

NAMES = {
    "sex": ["female", "male"],
    "area": ["south", "north", "east"],
    "growth_pattern": ["slow", "fast"],
}
KEYS = {"sex": "sexes", "area": "areas", "growth_pattern": "growth_patterns"}


def array(values, *dims):
    """Nested lists. A dimension with one label is left out."""
    if not dims:
        return repr(float(values))
    items = [array(item, *dims[1:]) for item in values]
    return items[0] if len(items) == 1 else f"by {dims[0]} [{', '.join(items)}]"


def fleet_block(name, fleet, landings, has_areas):
    before, after = (f"logistic_length(({array(l50, 'sex')}) * 1 cm, 12 cm)" for l50 in fleet.l50)
    keys = [
        f"selectivity = by year {{ ..{divided.NEW_NETS - 1} = {before}; {divided.NEW_NETS}.. = {after} }}",
        f"initial_f = {array(fleet.initial_f, 'season')}",
    ]
    if fleet.is_solved:
        keys.append(f"takes = {array(landings, 'year', 'season')} * 1 t")
    else:
        keys.append(f"f = {array(fleet.f, 'year', 'season')}")
    if fleet.discards:
        keys.append(
            f"retained = logistic_length(25 cm, 8 cm); discard_mortality = {divided.DISCARD_MORTALITY}"
        )
    if has_areas:
        keys.append(f'area = "{NAMES["area"][fleet.area]}"')
    return f"fleet {name} {{ {'; '.join(keys)} }}"


def text_of(stock):
    seasons, areas, patterns, sexes = stock.recruit_shares.shape
    divisions = []
    for dim, count in (("sex", sexes), ("area", areas), ("growth_pattern", patterns)):
        if count > 1:
            divisions.append(f"{KEYS[dim]} = [{', '.join(NAMES[dim][:count])}]")
    if seasons > 1:
        divisions.append(f"seasons = {seasons}; step = season; season_months = {stock.months.tolist()}")
    landings = np.array([year.landings for year in stock.history()])
    blocks = [
        fleet_block(f"fleet_{index}", fleet, landings[:, index], areas > 1)
        for index, fleet in enumerate(stock.fleets)
    ]
    if areas > 1:
        leaving = array(stock.leaving, "season", "area", "age")
        blocks.append(f"movement {{ leaving = {leaving}; to = {array(stock.to, 'area', 'destination')} }}")
        blocks.append('survey acoustic { area = "south" }')
    if divisions:
        shares = array(3 * stock.recruit_shares, "season", "area", "growth_pattern", "sex")
        blocks.append(f"recruitment {{ shares = {shares} }}")
    more = "\n".join(blocks)
    return f"""
stock "Made up" {{
  language = 1; model = catch_at_age; years = 2001..2008; ages = 0..6+
  lengths = bins(5 cm..85 cm, width = 5 cm)
  {"; ".join(divisions)}
}}
growth {{
  length = von_bertalanffy_length({array(stock.l_inf, "growth_pattern", "sex")} * 1 cm, {stock.k}, {divided.T0})
  cv     = {divided.CV}
  weight = allometric_weight(0.01 g)
}}
maturity {{ at_length = logistic_length(35 cm, 10 cm) * knife_edge(1) }}
mortality {{ natural = {array(stock.m, "sex")} }}
spawning {{ time = {stock.spawning_time} }}
initial_state {{ numbers = fished() }}
recruitment {{
  curve      = beverton_holt_steepness({divided.STEEPNESS}, recruits = 1 millions)
  lag        = {stock.lag}
  deviations = ({array(stock.deviations, "year")})[2002..]
}}
survey acoustic {{ time = {stock.survey_time}; selectivity = logistic_length(20 cm, 10 cm) }}
{more}
"""
