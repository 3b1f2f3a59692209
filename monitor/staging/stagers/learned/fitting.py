"""Fits a network to a lab's own scoring: by adjusting one that exists, or else from nothing."""

import dataclasses
from collections import Counter
from collections.abc import Sequence

import numpy as np

from devices.errors import InputError
from monitor.measures.compiled import Floats
from monitor.measures.spectra import Band
from monitor.sleep.stages import Stage, stage_set
from monitor.staging.stagers.interface import FEWEST_EPOCHS, ProfileView, ScoredMeasurements
from monitor.staging.stagers.learned.context import Context
from monitor.staging.stagers.learned.network import Layer, Network, log_band_powers, matrix_text

_BANDS_HZ = {
    "human": ((0.5, 4.0), (4.0, 8.0), (8.0, 12.0), (12.0, 16.0), (16.0, 30.0)),
    "rodent": ((1.0, 4.0), (4.0, 6.0), (6.0, 9.0), (9.0, 15.0), (15.0, 30.0), (30.0, 45.0)),
}
_PENALTY = 250.0  # On the squared change of the weights, against the loss summed over all epochs.


def fit_network(
    profile: ProfileView, start: Network | None, recordings: Sequence[ScoredMeasurements]
) -> tuple[Network, list[str]]:
    """The network, and remarks on it."""
    present: set[Stage] = set()
    for each in recordings:
        present.update(each.stages)
    shared = stage_set(present)
    counts = Counter[Stage]()
    for each in recordings:
        counts.update(each.stages[index].within(shared) for index in each.scored_epochs())
    stages = [stage for stage in shared if counts[stage] >= FEWEST_EPOCHS]
    if len(stages) < 2:
        held = ", ".join(f"{count} {stage}" for stage, count in counts.items()) or "no"
        raise InputError(
            f"The scoring has {held} usable epochs, and a model needs at least {FEWEST_EPOCHS} each of two stages. "
            "Add a recording that holds more."
        )
    lacking = [stage for stage in shared if stage not in stages]
    if start and set(stages) <= {stage.within(shared) for stage in start.stages}:
        remarks = [f"The scoring has too little {stage} to adjust the model to it." for stage in lacking]
        return _adjusted(start, profile, recordings, stages, shared), remarks
    remarks = [f"The model never says {stage}: the scoring has too little of it." for stage in lacking]
    return _trained(profile, recordings, stages, shared), remarks


def _rows(
    recording: ScoredMeasurements, profile: ProfileView, bands_hz: Sequence[Band], inputs: Sequence[str]
) -> Floats:
    """Log band powers and then the inputs, for each usable epoch."""
    measured = recording.measured
    if measured.spectra is None:
        return np.empty((0, len(bands_hz) + len(inputs)))
    columns = [list(profile.measures).index(name) for name in inputs]
    rows = np.hstack((log_band_powers(measured.spectra, bands_hz), measured.epoch_values()[:, columns]))
    return np.asarray(rows[measured.usable_epochs()])


def _trained(
    profile: ProfileView, recordings: Sequence[ScoredMeasurements], stages: list[Stage], shared: Sequence[Stage]
) -> Network:
    from monitor.staging.stagers.learned.training import Recipe, fit_model

    # Theta power depends on the amplifier's gain. The model has it already, as a share.
    inputs = [name for name in profile.published_measures if profile.measures[name].kind != "theta_power"]
    bands_hz = _BANDS_HZ[profile.species]
    examples = []
    for each in recordings:
        truth = [each.stages[index].within(shared) for index in each.measured.usable_epochs()]
        labels = np.array([stages.index(stage) if stage in stages else -1 for stage in truth], dtype=int)
        if len(labels):
            examples.append((_rows(each, profile, bands_hz, inputs), labels))
    return fit_model(examples, stages, bands_hz, inputs, Recipe())


def _adjusted(
    start: Network,
    profile: ProfileView,
    recordings: Sequence[ScoredMeasurements],
    stages: list[Stage],
    shared: Sequence[Stage],
) -> Network:
    """Only the last layer is fitted, and it is held near its old weights. One night cannot then undo many."""
    from scipy.optimize import minimize
    from scipy.special import softmax

    ours = np.array([stage.within(shared) for stage in start.stages])
    hidden = []
    offsets = []
    matches = []  # Per epoch, which of the network's stages the scoring allows. NREM allows N1, N2 and N3.
    for each in recordings:
        features = Context(len(start.bands_hz), len(start.inputs)).features(
            _rows(each, profile, start.bands_hz, start.inputs)
        )
        values = each.measured.epoch_values()
        for row, index in zip(features, each.measured.usable_epochs(), strict=True):
            stage = each.stages[index].within(shared)
            if stage in stages:
                hidden.append(np.append(start.last_hidden_layer(row), 1.0))
                matches.append(ours == stage)
                offsets.append(np.zeros(len(ours)))
                if start.evidence:
                    value = values[index, list(profile.measures).index(start.evidence.measure)]
                    offsets[-1] = start.evidence.log_likelihood(value)

    inputs = np.array(hidden)
    allowed = np.array(matches)
    old = start.weights[-1]
    # A stage that the scoring lacks is left out of the contest. Otherwise the fit would learn never to say it.
    old_scores = inputs @ old + np.array(offsets) + np.where(np.isin(ours, stages), 0, -np.inf)

    def loss_and_slope(flat_change: Floats) -> tuple[float, Floats]:
        change = flat_change.reshape(old.shape)
        chances = softmax(old_scores + inputs @ change, axis=1)
        right = (chances * allowed).sum(axis=1, keepdims=True) + 1e-300
        loss = -np.log(right).sum() + _PENALTY * (change**2).sum()
        slope = inputs.T @ (chances - chances * allowed / right) + 2 * _PENALTY * change
        return loss, slope.ravel()

    change = minimize(loss_and_slope, np.zeros(old.size), jac=True, method="L-BFGS-B").x
    last = Layer(matrix_text(old + change.reshape(old.shape)))
    return dataclasses.replace(start, layer=(*start.layer[:-1], last))
