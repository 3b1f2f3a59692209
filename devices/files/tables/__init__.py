"""Signals saved as text. `reading` says which column is what, and `reader` reads by that."""
