"""A study's standard results: tidy tables, figures with each subject shown, comparisons, and one web page."""
