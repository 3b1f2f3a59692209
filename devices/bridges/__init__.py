"""Bridges publish an amplifier that has no LSL output as an LSL stream. There is a file for each maker's protocol."""
