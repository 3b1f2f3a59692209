"""The analyses of González 2019 and 2022, Tosun 2017 and Hou 2021: a file each, named as the command names it."""

NAMES = (
    "by-state",
    "order-sweep",
    "rate-sweep",
    "pattern-distribution",
    "bands",
    "delay-sweep",
    "coupling",
    "spikes",
    "surrogates",
    "time-course",
    "falling-asleep",
    "cycles",
)
