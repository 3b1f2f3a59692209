"""Synthetic sleep EEG with planted slow waves, spindles and arousals, and an offline yardstick of phase."""

import numpy as np
from scipy import signal

from devices.block import Block
from monitor.detectors.bank import Detectors
from monitor.detectors.detection import DetectorResults
from monitor.detectors.settings import Wiring
from tests.support.signals import eeg


def background(seconds, rate_hz=256, stage="N3", seed=0):
    return eeg([(stage, seconds)], rate_hz, "human", seed)


def planted(x, rate_hz, onset_s, duration_s, hz, size, taper=np.hanning):
    """A copy with a burst of `size` peak to peak, which starts downwards."""
    first = round(onset_s * rate_hz)
    count = round(duration_s * rate_hz)
    x = x.copy()
    x[first : first + count] -= size / 2 * taper(count) * np.sin(2 * np.pi * hz * np.arange(count) / rate_hz)
    return x


def analytic(x, rate_hz, band_hz=(0.5, 2.0)):
    return signal.hilbert(signal.sosfiltfilt(signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos"), x))


def phases_deg(x, rate_hz, times_s, band_hz=(0.5, 2.0)):
    z = analytic(x - x.mean(), rate_hz, band_hz)
    return np.angle(np.interp(np.asarray(times_s) * rate_hz, np.arange(len(z)), z), deg=True)


def with_coupled_sigma(x, rate_hz):
    """Sigma that waxes on each positive peak, as spindles do."""
    wax = np.maximum(0, np.cos(np.angle(analytic(x, rate_hz))))
    return x + 10 * wax * np.sin(2 * np.pi * 13 * np.arange(len(x)) / rate_hz)


def findings(blocks, aims=None, wiring=None, unit="uV", species="human"):
    detectors = Detectors(species, wiring or Wiring(), unit)
    detectors.aims = aims or {}
    whole = DetectorResults()
    for found in [*map(detectors.push, blocks), detectors.finish()]:
        whole.sightings.extend(found.sightings)
        whole.detections.extend(found.detections)
    whole.detections.sort(key=lambda each: (each.onset_s, each.kind))
    return whole


def detections(x, rate_hz, kind, **options):
    return [each for each in findings([Block(x, rate_hz)], **options).detections if each.kind == kind]
