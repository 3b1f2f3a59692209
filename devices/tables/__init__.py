"""Reads any text table or sheet, for signals and scorings alike."""
