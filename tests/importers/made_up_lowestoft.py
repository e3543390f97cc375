"""Made-up Lowestoft files: a simulated stock of 12 years and 5 ages, with two surveys."""

import numpy as np

YEARS = np.arange(2001, 2013)
M, WEIGHT = np.array([0.4, 0.3, 0.2, 0.2, 0.2]), np.array([0.2, 0.6, 1.1, 1.7, 2.4])
MATURITY, F_BEFORE, M_BEFORE = np.array([0, 0.5, 1, 1, 1]), 0.1, 0.25


def _simulate():
    rng = np.random.default_rng(3)
    f = np.outer(np.linspace(0.6, 0.3, 12), [0.2, 0.7, 1, 1, 1])
    z, numbers = f + M, np.zeros((12, 5))
    numbers[:, 0], numbers[0, 1:] = 1000 * rng.lognormal(0, 0.4, 12), [600, 300, 130, 100]
    for year in range(11):
        survivors = numbers[year] * np.exp(-z[year])
        numbers[year + 1, 1:] = [*survivors[:3], survivors[3:].sum()]
    noise = rng.lognormal(0, 0.1, (3, 12, 5))
    ssb = (numbers * np.exp(-F_BEFORE * f - M_BEFORE * M) * WEIGHT * MATURITY).sum(axis=1)
    catch = numbers * f / z * (1 - np.exp(-z)) * noise[0]
    return (
        ssb,
        catch.round(2),
        (0.1 * numbers * np.exp(-z / 2) * noise[1]).round(3),
        (ssb * noise[2, :, 0]).round(),
    )


SSB, CATCH, SURVEY, EGGS = _simulate()


def rows(values):
    return "".join(" ".join(f"{value:.10g}" for value in row) + "\n" for row in np.atleast_2d(values))


def table(code, layout, values):
    return f"Made up\n1 {code}\n2001 2012\n1 5\n{layout}\n{rows(values)}"


def files():
    """The index file lists the others, in order."""
    effort = np.linspace(1, 3.75, 12)[:, None]
    spring = np.column_stack([effort, SURVEY[:, :4] * effort])
    spring[2, 1], spring[3, 2], spring[4, 0] = -1, 0, 0
    eggs = np.column_stack([np.ones(8), EGGS[4:]])
    made = {
        "LA.txt": table(1, 5, np.column_stack([CATCH @ WEIGHT, YEARS])),
        "CN.txt": table(2, 1, CATCH),
        "CW.txt": table(3, 1, np.tile(WEIGHT, (12, 1))),
        "SW.txt": table(4, 2, WEIGHT),
        "NM.txt": table(5, 2, M),
        "MO.txt": table(6, 2, MATURITY),
        "PF.txt": table(7, 3, F_BEFORE),
        "PM.txt": table(8, 5, np.full((12, 1), M_BEFORE)),
        "TUN.txt": f"Made up\n102\n1st spring survey\n2001 2012\n1 1 0.4 0.6\n1 4\n{rows(spring)}"
        f"Eggs\n2005 2012\n1 1 0 0\n-1 -1\n{rows(eggs)}",
    }
    return made | {"INDEX.txt": "Made up\n1\n" + "\n".join(made) + "\n"}


def write(folder, texts):
    (folder := folder / "input").mkdir(exist_ok=True)
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder
