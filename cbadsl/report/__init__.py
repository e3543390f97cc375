"""The report, in every format, from results.json alone.

`sections` say what a report holds, as the blocks of `document` and the plots of `charts`. `assembly` gathers
them into the chapters of `outline`, and `render` writes those through `formats` and `drawing`.

Nothing here knows a model family. A family's own part is a `contract.FamilyReport`, which
`cbadsl.assessment.reporting` finds and hands to `render`.
"""
