from cbadsl.assessment.loading import load_model
from cbadsl.equivalence import compare
from cbadsl.language.source import Source

# Made up. Each fault of the tests changes one line of it.
STOCK = """stock "Made up" {
  language = 1
  model = catch_at_age
  years = 2001..2006
  ages = 1..3+
  numbers = thousands
}
data {
  index = by year [160, 190, 200, 230, 220, 210] in t
  weights = [1, 2, 3] in kg
}
function rising(middle) {
  distance = age - middle
  value = 1 / (1 + exp(-distance))
}
let slope = estimate(2 thousands per t, within = 1 thousands per t..4 thousands per t)
let seen = biomass(at = 0.5)
growth { stock = weights }
maturity { at_age = [0, 0.5, 1] }
mortality {
  natural = estimate(0.2, within = 0.05..1, prior = normal(0.2, sd = 0.1))
  catch_equation = baranov
}
initial_state { numbers = [100, 50, 20] in thousands }
recruitment {
  curve = ricker(slope, 0.005 per t)
  lag = 1
  deviations = estimate(0, over = 2002..2006, within = -1..1, sum = 0)
}
fleet trawl {
  f = estimate(0.3, within = 0.01..2)
  selectivity = rising(1.5)
}
likelihood {
  survey: index ~ lognormal(seen, cv = 0.2)
}
"""
ADVICE = """reference_points {
  recruits = mean(recruits)
  average_over = 2004..2006
  target = spr(40%)
  limit = b0(20%)
}
control_rule {
  f = when ssb < limit.ssb then 0 else target.f
  require probability(ssb[2008] < limit.ssb) <= 10%
  cap = 50 t
}
projection {
  years = 2007..2009
  replicates = 100
  start = scaled_start(cv = se(ssb[2006]) / ssb[2006])
  recruits = mean(recruits) * exp(0.3 * random_normal(over = year))
}
"""


def changed(text, *pairs):
    for old, new in pairs:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text


def compared(first, second, **options):
    models = load_model(Source("a.stock", first)), load_model(Source("b.stock", second))
    return compare(*models, **{"cases": 40} | options)


def said(verdict):
    return " ".join(str(line) for difference in verdict.differences for line in difference.statements)


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1
