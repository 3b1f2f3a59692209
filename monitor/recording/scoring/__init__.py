"""Readers of scoring files."""
