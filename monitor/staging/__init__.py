"""From samples to stages: profiles, signal quality, stagers, the engine, calibration and agreement."""
