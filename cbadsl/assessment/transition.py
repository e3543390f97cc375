"""TRANSITION: records the sections of steps that still yield dictionaries."""

import math
from typing import Any

import numpy as np

from cbadsl.language.messages import Message
from cbadsl.population.details import mapped
from cbadsl.results.record import Record
from cbadsl.results.run import Results


def strict(value: Any) -> Any:
    def leaf(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return strict(item.tolist())
        if isinstance(item, Message | Record):
            return item.to_json()
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return mapped(value, leaf)


def through_json(add_sections: Any, model: Any, results: Results) -> Results:
    added = add_sections(model, {"inputs": dict(results.inputs), "published": strict(results.published)})
    return results.updated(**{"published": []} | added)
