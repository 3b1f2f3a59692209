"""Readers of signal files, one per format."""
