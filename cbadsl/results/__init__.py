"""What results.json holds, and the folder that it is written to.

Each section is declared once, as a `Record` in the module of its subject, and `run.Results` is the whole file.
A section that only one model family has is a `FamilySection` in that family's `results.py`. The JSON Schema
and the tables of docs/results.md come from these classes: `python tasks.py refresh`.

To write a section, call its class:

    band = Band(lower=numbers(low), upper=numbers(high))
    results = results.updated(fit=fit).with_section(ProductionSection(...))

- Give an array as `numbers(array)` or `cells(array)`, a scalar as `float(value)`, a sentence as a `Message`.
  A number that is not finite is stored as null.
- A key with a default is left out of the file if it is given None or an empty list or dictionary, unless it is
  marked `EVEN_IF_EMPTY`. A key with no default is always written.
- `Class.model_validate(dictionary)` does the same for keys that are known only at run time, and takes arrays as
  they are. It refuses a key that the class does not declare.

To read, use attributes: `results.advice[0].catch`, `results.section(ProductionSection)`.

- Null reads as None, and so does a key that is absent. An absent list or dictionary of records reads as empty.
- `as_array(numbers)` and `LabelledArray.to_numpy()` give arrays with NaN for null.
- `from_json` and `to_json` go from and to the file's own form, and keep the keys that a later release added.

The key `yield` is the attribute `yield_`. This module imports nothing, so that commands that write no results
do not pay for building the classes.
"""
