"""Reads any text table or sheet, for signals and scorings alike, in three steps.

1. Find the table. `rows` finds the separator, `sheets` opens workbooks, arrays and JSON, and `header` or
   `labelled_header` finds where the body starts. The result is a `Table`.
2. Describe it. `headings` knows what a column's name means, `layouts.toml` what each program writes, and `scales`
   what a time counts. From these, `devices.files.tables` and `monitor.scorings.tables` each propose a reading: which
   column is what. Where two fit, the file is refused with the flag that decides.
3. Read by that description. `body` reads the samples with pandas. A scoring is short, so its `Table` has every row.
"""
