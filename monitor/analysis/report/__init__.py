"""A night on one self-contained HTML page."""
