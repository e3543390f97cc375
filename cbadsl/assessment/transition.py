"""TRANSITION: records the sections of steps that still yield dictionaries."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from cbadsl.language.messages import Message
from cbadsl.population.details import mapped
from cbadsl.recording.recorder import Recorder
from cbadsl.results.record import FamilySection, Record
from cbadsl.results.run import Results


def strict(value: Any) -> Any:
    def leaf(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return strict(item.tolist())
        if isinstance(item, Message | Record):
            return item.to_json()
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return mapped(value, leaf)


def record_yielded(recorder: Recorder, yielded: Iterable[Any]) -> None:
    for sections in yielded:
        if isinstance(sections, FamilySection):
            recorder.add_family_section(sections)
            continue
        for name, section in sections.items():
            if name == "intervals":
                for key, band in section.items():
                    recorder.add_interval(key, band)
            elif name not in Results.model_fields:
                earlier = (recorder.results.model_extra or {}).get(name, {})
                recorder.results = recorder.results.model_copy(update={name: earlier | strict(section)})
            elif isinstance(section, dict) and isinstance(getattr(recorder.results, name), dict):
                recorder.add(**{name: getattr(recorder.results, name) | section})
            else:
                recorder.add(**{name: section})


def through_json(add_sections: Any, model: Any, results: Results) -> Results:
    added = add_sections(model, {"inputs": dict(results.inputs), "published": strict(results.published)})
    return results.updated(**{"published": []} | added)
