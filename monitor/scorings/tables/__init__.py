"""Scorings that are tables. `reading` says which column is what, and `reader` reads by that."""
