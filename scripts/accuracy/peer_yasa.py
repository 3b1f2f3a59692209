"""YASA as a peer: with the whole night, as it is meant to be used, and given only the past."""

import sys
import warnings

import mne
import yasa


def staging(path: str) -> yasa.SleepStaging:
    raw = mne.io.read_raw_edf(path, include=["EEG"], preload=True, verbose="error")
    if raw.get_data().std() > 1e-2:  # The file has no unit. YASA depends on gain, so give it a usual one.
        raw.apply_function(lambda samples: samples / samples.std() * 25e-6)
    return yasa.SleepStaging(raw, eeg_name="EEG")


def whole_night(path: str) -> list[str]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return list(staging(path).predict().hypno)


def past_only(path: str) -> list[str]:
    """Each epoch as the last of a recording that ends there. YASA's zero-phase filter still sees a little ahead."""
    import pandas as pd
    from sklearn.preprocessing import robust_scale

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        night = staging(path)
        features = night.get_features()
        model = night._load_model("auto")
    own = features[[name for name in features if name.startswith("eeg_") and not name.endswith("_norm")]]
    rows = []
    for end in range(1, len(own) + 1):
        row = {**own.iloc[end - 1], "time_hour": features["time_hour"].iloc[end - 1], "time_norm": float(end > 1)}
        for suffix, window in (
            ("_c7min_norm", {"window": 15, "center": True, "win_type": "triang"}),
            ("_p2min_norm", {"window": 4}),
        ):
            scaled = robust_scale(own.iloc[:end].rolling(min_periods=1, **window).mean(), quantile_range=(5, 95))
            row |= {name + suffix: value for name, value in zip(own, scaled[-1], strict=True)}
        rows.append(row)
    return list(model.predict(pd.DataFrame(rows)[model.feature_name_]))


if __name__ == "__main__":
    print("\n".join(whole_night(sys.argv[1])))
