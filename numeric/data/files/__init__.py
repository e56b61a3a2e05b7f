"""The table reader, which turns a file into rows of numbers.

`source` reads the bytes, `grid` holds the cells, and `layout` finds the data and its `columns`. A
`table` has rows that are labelled by dates, and one of `terms` by lengths of time.
"""
