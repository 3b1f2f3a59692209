"""The output process, which owns every device and keeps each deadline by itself.

The recorder reaches it through `link.py`. It starts in `process.py`, and has a `switch.py` for each rule.
"""
