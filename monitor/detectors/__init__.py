"""Samples to slow waves, spindles and arousals. Start at `bank.py`."""
