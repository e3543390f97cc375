"""SAM configurations: a made-up one for the made-up Lowestoft stock, and changes to any other."""

import re

import numpy as np

from tests.importers import made_up_lowestoft as made

NONE = "-1 -1 -1 -1 -1"
# The catch at ages 1 to 5, a spring survey of ages 1 to 4, and an autumn survey of ages 2 to 5.
SETTINGS = {
    "minAge": "1",
    "maxAge": "5",
    "maxAgePlusGroup": "1 0 1",
    "keyLogFsta": f"0 1 2 3 3; {NONE}; {NONE}",
    "corFlag": "2",
    "keyLogFpar": f"{NONE}; 0 1 2 2 -1; -1 3 4 5 5",
    "keyQpow": f"{NONE}; {NONE}; {NONE}",
    "keyVarF": f"0 0 0 0 0; {NONE}; {NONE}",
    "keyVarLogN": "0 1 1 1 1",
    "keyVarLogP": "",
    "keyVarObs": "0 0 0 0 0; 1 1 1 1 -1; -1 2 2 2 2",
    "obsCorStruct": '"ID" "ID" "ID"',
    "keyCorObs": "NA NA NA NA; NA NA NA -1; -1 NA NA NA",
    "stockRecruitmentModelCode": "0",
    "noScaledYears": "0",
    "keyScaledYears": "",
    "keyParScaledYA": "",
    "fbarRange": "2 4",
    "keyBiomassTreat": "-1 -1 -1",
    "obsLikelihoodFlag": '"LN" "LN" "LN"',
    "fixVarToWeight": "0 0 0",
    "fracMixF": "0",
    "fracMixN": "0 0 0 0 0",
    "fracMixObs": "0 0 0",
    "constRecBreaks": "",
    "predVarObsLink": f"{NONE}; -1 -1 -1 -1 NA; NA -1 -1 -1 -1",
    "stockWeightModel": "0",
    "catchWeightModel": "0",
    "matureModel": "0",
    "mortalityModel": "0",
    "keyXtraSd": "",
    "logNMeanAssumption": "0 0",
    "initState": "0",
}


def setting(name, rows):
    """A setting as SAM saves it. `;` parts the rows."""
    return f"${name}\n# What it means.\n" + rows.replace(";", "\n") + "\n\n"


def configuration(**changes):
    """A change to None leaves the setting out."""
    settings = SETTINGS | changes
    return "# Made up\n" + "".join(setting(name, rows) for name, rows in settings.items() if rows is not None)


def changed(text, changes):
    """A saved configuration, with other values for some of its settings."""
    for name, rows in changes.items():
        text, count = re.subn(rf"^\${name}\n[^$]*", setting(name, rows), text, flags=re.MULTILINE)
        assert count == 1
    return text


def surveys(spring, autumn):
    """The tuning file, with an effort of 1."""
    spring, autumn = (made.rows(np.insert(index, 0, 1, axis=1)) for index in (spring, autumn))
    return f"Made up\n102\nSpring\n2001 2012\n1 1 0.2 0.4\n1 4\n{spring}Autumn\n2005 2012\n1 1 0.75 0.75\n2 5\n{autumn}"


def files(**changes):
    """The Lowestoft files under SAM's names, and `model.cfg`. Each fleet has some missing values."""
    catch = made.CATCH.copy()
    catch[3, 0], catch[6] = 0, -1
    spring = made.SURVEY[:, :4].copy()
    spring[2, 0], spring[3, 1], spring[4, 1] = -1, 0, -1
    autumn = made.SURVEY[4:, 1:] ** 0.9
    autumn[5, 2] = -1
    return {
        "cn.dat": made.table(2, 1, catch),
        "cw.dat": made.table(3, 2, made.WEIGHT),
        "sw.dat": made.table(4, 2, made.WEIGHT),
        "nm.dat": made.table(5, 2, made.M),
        "mo.dat": made.table(6, 2, made.MATURITY),
        "pf.dat": made.table(7, 3, made.F_BEFORE),
        "pm.dat": made.table(8, 3, made.M_BEFORE),
        "survey.dat": surveys(spring, autumn),
        "model.cfg": configuration(**changes),
    }


def write(folder, texts=None, **changes):
    """Gives the path of the configuration. `texts` replace whole files."""
    return made.write(folder, files(**changes) | (texts or {})) / "model.cfg"
