"""Decides when devices switch. Stages, events and the time go in, and orders come out. `protocol.py` is the way in.

Nothing here knows a thread, a timer, a clock or a device, so a live run and a rehearsal decide alike.
"""
