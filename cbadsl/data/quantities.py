"""The words of headings and titles that say whether figures may be added: `Captura`, `CPUE`, `Peso medio`."""

from __future__ import annotations

import re

from cbadsl.data.headings import simplify

_LONGEST_TITLE = 200

# A mean or a rate. `Media` alone is not one, since `Media altura` is a fleet.
_MEAN = (
    r"\b(?:cpue|rendimientos?|densidad|density|madurez|maturity|mortalidad|mortality|selectividad|selectivity"
    r"|(?:peso|talla|longitud|largo|edad|captura)(?:s|es)? (?:medi[oa]|promedio)s?"
    r"|(?:mean|average) (?:weight|length|size|age|catch)s?"
    r"|captura por unidad|catch per unit|catch rates?)\b"
    r"|(?:\b(?:kg|t|tn|ton|ind|n) ?/ ?|\b(?:por|per) )"
    r"(?:h|hs?|hr|hora|hour|lance|haul|tow|viaje|trip|anzuelo|hook|km|mn|nm)[2²]?\b"
)
_AMOUNT = r"\b(?:capturas?|catch(?:es)?|desembarques?|desembarcos?|landings?|numeros?|numbers?)\b"
# Neither a catch nor a mean, or a catch that is already counted.
_OTHER = (
    r"%|\b(?:porcentaje|percent(?:age)?|proporcion|proportion|participacion|variacion|acumulad[oa]|cumulative"
    r"|cuota|quota|tac|cba|cmp|cgc|lmctp|lmtcp|saldo|biomasa|biomass|precio|price|valor fob|usd"
    r"|esfuerzo|effort|dias|days|horas|hours|viajes|mareas|trips|lances|hauls|muestras|samples"
    r"|ejemplares|individuos|error|factor|codigo|code|de l[oa]s? cual(?:es)?|del cual|of which)\b"
    # `Buques congeladores` is a fleet.
    r"|\b(?:barcos|buques|embarcaciones|vessels)\b(?! (?:fresquer|congelador|coster|menor|mayor|factori))"
)
_MEAN_OR_AMOUNT = re.compile(f"(?P<mean>{_MEAN})|{_AMOUNT}")
_NOT_A_CATCH = re.compile(f"{_MEAN}|{_OTHER}")


def other_quantities(name: str) -> frozenset[str]:
    """The words of a row's or a column's name that tell of something other than a catch."""
    return frozenset(_NOT_A_CATCH.findall(simplify(name[:_LONGEST_TITLE])))


def names_a_mean(heading: str) -> bool:
    """Whether a heading speaks of a mean or a rate anywhere, as `Captura (kg/h)` does."""
    return bool(re.search(_MEAN, simplify(heading[:_LONGEST_TITLE])))


def names_an_amount(heading: str) -> bool:
    return bool(re.search(_AMOUNT, simplify(heading[:_LONGEST_TITLE])))


def is_about_a_mean(title: str) -> bool:
    """Whether the first quantity in a title is a mean: `Peso medio de la captura`, but not `Captura y CPUE`."""
    first = _MEAN_OR_AMOUNT.search(simplify(title[:_LONGEST_TITLE]))
    return bool(first and first["mean"])
