"""Tables read from the analyst's files.

`read` is the way in. A file is cut into a `grid` of cells by `delimited` or `workbook`. `header` finds the
headings, `arrange` sorts the rows, `columns` chooses the values and `axes` says what they run over.
`positions` finds the cells of each label, and `sums` adds them if there are several.
`assemble` calls these in turn and makes the `table`.
"""
