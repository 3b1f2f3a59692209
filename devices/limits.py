"""The most that a file may claim. Each limit lies well above real use, so a file beyond one is damaged."""

DAY_S = 86_400
LONGEST_S = 366 * DAY_S
LONGEST_GAP_S = 30 * DAY_S
MOST_CHANNELS = 10_000
