"""The equations of a model, taken from its graph when it runs and kept in results.json.

`notation` builds typeset terms, and `indices` their subscripts. `printer` spells each operation of the graph.
`naming` and `symbols` decide which quantities get a symbol, and which one. `equations` writes a line for each.
`brief` writes the few that the body of a report prints, and `management` those of the advice.
`written` typesets formulas as the file writes them, and `record` puts it all in groups.
"""
