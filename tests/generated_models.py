"""Made-up catch-at-age models that differ in structure, not only in their numbers."""

from hypothesis import strategies as st


def numbers(low, high):
    return st.floats(low, high).map(lambda value: round(value, 4))


@st.composite
def values(draw, count, low, high):
    return "[" + ", ".join(str(draw(numbers(low, high))) for _ in range(count)) + "]"


@st.composite
def maybe_estimated(draw, low, high):
    value = draw(numbers(low, high))
    return f"estimate({value}, within = {low / 2}..{high * 2})" if draw(st.booleans()) else str(value)


@st.composite
def by_age_or_year(draw, ages, split, low, high):
    return draw(
        st.one_of(
            maybe_estimated(low, high),
            values(ages, low, high),
            st.tuples(values(ages, low, high), maybe_estimated(low, high)).map(
                lambda pair: f"by year {{ ..{split} = {pair[0]}; {split + 1}.. = {pair[1]} }}"
            ),
        )
    )


@st.composite
def formulas(draw, depth=3):
    """A smooth, positive formula of the stock's state, by year."""
    if depth == 0:
        return draw(
            st.sampled_from(["ssb / 100 t", "biomass(at = 0.5) / 100 t", "total_f", "1.5", "yield / 10 t"])
        )
    a, b = (f"({draw(formulas(depth - 1))})" for _ in range(2))
    forms = [
        f"{a} + {b}",
        f"{a} * sqrt({b})",
        f"{a} / (1 + {b})",
        f"exp(-{a} / (1 + {a}))",
        f"ln(1 + {a})",
        f"{a}^0.5 + tanh({b})",
        f"when year > first_year + 1 then {a} else {b}",
        f"mean({a}, over = year) + {b}",
        f"previous({a}, first = 1) + {b}",
        f"accumulate({a}, over = year, times = 0.5)",
        f"sum({a} * numbers / sum(numbers, over = age) * (age + 1), over = age)",
        f"{a} + (year > first_year) + (year > first_year + 1)",
    ]
    return draw(st.sampled_from(forms))


@st.composite
def catch_at_age_models(draw):
    first_year, years = draw(st.sampled_from([1, 1990])), draw(st.integers(5, 9))
    first_age, ages = draw(st.integers(0, 2)), draw(st.integers(2, 5))
    split, plus = first_year + 2, draw(st.sampled_from(["", "+"]))
    lag = draw(st.integers(0, 3))
    fleets = ["north", "south", "east"][: draw(st.integers(1, 3))]
    curve = draw(
        st.sampled_from(
            [
                "estimate(100 thousands, within = 0..)",
                "ricker(estimate(2 thousands per t, within = 0..), 0.005 per t)",
                "beverton_holt(0.0005 t per fish, estimate(0.00001 per fish, within = 0..))",
                f"by year {{ ..{split} = 90 thousands; {split + 1}.. = ricker(2 thousands per t, 0.005 per t) }}",
            ]
        )
    )
    initial = draw(
        st.sampled_from(
            [
                "unfished(estimate(120 thousands, within = 0..))",
                f"estimate({draw(values(ages, 20, 100))} in thousands, within = 0..)",
                "estimate(50 thousands, over = ages[first_age + 1..], within = 0..)",
            ]
        )
    )
    lines = [
        'stock "Made up" { language = 1; model = catch_at_age; numbers = thousands',
        f"  years = {first_year}..{first_year + years - 1}; ages = {first_age}..{first_age + ages - 1}{plus} }}",
        f"growth {{ stock = {draw(values(ages, 0.5, 3))} in kg; catch = growth.stock * 1.1 }}",
        f"maturity {{ at_age = {draw(values(ages, 0.1, 1))} }}",
        f"mortality {{ natural = {draw(by_age_or_year(ages, split, 0.1, 0.6))}",
        f"  catch_equation = {draw(st.sampled_from(['baranov', 'mertz_myers(0.85)']))} }}",
        f"spawning {{ time = {draw(st.sampled_from([0, 0.25]))} }}",
        f"initial_state {{ numbers = {initial} }}",
        f"recruitment {{ curve = {curve}; lag = {lag}; sigma = 0.5",
        f"  bias_correction = {draw(st.sampled_from(['true', 'false']))}",
        "  deviations = estimate(0.1, over = first_year + 1..last_year, prior = normal(0, sd = 0.5)) }",
        "survey acoustic { time = 0.4; selectivity = logistic(estimate(1), slope = 2) }",
    ]
    likelihood = [
        f"index: (by year {draw(values(years, 50, 300))} in t) ~ lognormal(acoustic.biomass, cv = estimate(0.3))",
        f"odd: by year {draw(values(years, 0.5, 2))} ~ normal(0 * total_f + 0 * ssb / 1 t + ({draw(formulas())}), sd = 2)",
    ]
    for name in fleets:
        selectivity = draw(
            st.one_of(st.just("logistic(estimate(1.5), 2)"), by_age_or_year(ages, split, 0.2, 1))
        )
        f = f"estimate(by year {draw(values(years, 0.05, 0.4))}, within = 0.001..2)"
        lines.append(f"fleet {name} {{ f = {f}; selectivity = {selectivity} }}")
        sample = f"when year == {split} then missing else {draw(values(ages, 1, 9))} * (age > first_age)"
        likelihood += [
            f"{name}_yield: (by year {draw(values(years, 5, 50))} in t) ~ lognormal({name}.yield, cv = 0.2)",
            f"{name}_ages: {sample} ~ multinomial({name}.catch, size = 20)",
        ]
    return "\n".join([*lines, "likelihood {", *likelihood, "}"])
