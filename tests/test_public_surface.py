"""What programs may rely on. A release may add to these lists, and never take away or reorder."""

import inspect

import pytest
import typer

import monitor
import somnoscope
from monitor.cli.main import app
from monitor.live.outlets import STAGE_CODES
from tests.support.signals import eeg, scored_edf, write_recording

SIGNATURES = {
    "permutation_entropy": "x, order=3, delay=1, *, stride=1, tie_seed=None",
    "multiscale_permutation_entropy": "x, order=3, scales=range(1, 11)",
    "permutation_min_entropy": "x, order=5, delay=1, *, stride=1, tie_seed=None",
    "permutation_min_entropy_rate": "x, order=5, delay=1",
    "permutation_min_mutual_information": "x, y, order=5, delay=1",
    "best_delay": "x, order=5, max_delay=40",
    "lempel_ziv": "x",
    "permutation_lempel_ziv": "x, order=6, delay=1",
    "turning_rate": "x, delay=1",
    "amplitude_entropy": "x, bins=18",
    "theta_power": "x, rate_hz",
    "theta_beta_ratio": "x, rate_hz",
    "low_band": "x, rate_hz, split_hz=12.0",
    "high_band": "x, rate_hz, split_hz=12.0",
    "SlidingPE": "window, order=3, delay=1",
    "SlidingMSPE": "window, order=3, scales=range(1, 11)",
    "Engine": "profile, rate_hz",
    "Recording": "path",
    "load_profile": "name_or_path",
    "stage_file": "path, profile, *, channel=None, rate_hz=None, emg=None",
    "stage": "source, profile='human', *, channel=None, emg=None, rate_hz=None, two_pass=False",
    "read_scoring": "path, *, codes=None, epoch_s=None, column=None, dates=None",
    "Epoch": "onset_s, duration_s, stage, confidence, reason, measures, probabilities, spectrum=None, settled=True, "
    "two_pass=False",
    "Event": "time_s, kind, text, details=<factory>",
}
METHODS = {
    "Hypnogram": "agreement bouts epoch_s plot start statistics to_dataframe to_mne",
    "Recording": "channels detections epochs events hypnogram markers profile samples start to_mne triggers",
}
READ = "channel rate stream"
WIRING = "invert amplifier-high-pass amplifier-high-pass-order"
BESIDE = "emg also"
SCORED = f"{READ} profile scores codes scores-epoch scores-column"
LIVE = "stream channel profile out duration resume source-id subject triggers arm rate emg also lights-on light-hours"
LIVE += " host downsample markers"
FLAGS = {
    "demo": "markers profile headless duration speed out triggers arm lights-on light-hours slow-waves",
    "streams": "wait json",
    "watch": f"{LIVE} {WIRING} detect",
    "record": f"{LIVE} {WIRING} detect config",
    "status": "config json",
    "control": "subject rule text",
    "view": f"{SCORED} {BESIDE} montage blind lights-on light-hours",
    "replay": f"{READ} {BESIDE} name speed now",
    "rehearse": f"{WIRING} {SCORED} emg dates triggers out lights-on light-hours overwrite",
    "stage": f"two-pass {READ} {BESIDE} dates join profile out jobs overwrite",
    "evaluate": f"two-pass {SCORED} {BESIDE} dates join json jobs",
    "calibrate": f"{SCORED} {BESIDE} dates out unscored stager "
    "measure source-rate around-onset epoch awake asleep roc overwrite",
    "profiles": "",
    "export": f"two-pass {WIRING} {SCORED} {BESIDE} dates join out table from to least-bout overwrite "
    "bids subject session task species sex age",
    "report": f"two-pass {WIRING} {SCORED} {BESIDE} dates join out lights-on light-hours overwrite",
    "summary": f"{SCORED} emg dates out stages two-pass settled-only lights-on lights-off light-hours baseline "
    "least-bout marker sham-marker around figures invert amplifier-high-pass amplifier-high-pass-order jobs overwrite",
    "analyse": f"{SCORED} dates out figure measure order window tie-seed all-stages lights-on decay-ms jobs overwrite",
    "doctor": "folder wait",
    "bridge": "",
    "bridge brainflow": "name channel rate attached board serial-port mac-address serial-number ip-address ip-port "
    "file master-board",
    "bridge open-ephys": "name channel rate attached host port unit",
    "bridge intan": "name channel rate attached host port",
}


def test_python_names():
    assert (
        set(monitor.__all__) == set(somnoscope.__all__) == {*SIGNATURES, "Hypnogram", "InputError", "Profile", "Stage"}
    )
    for name, expected in SIGNATURES.items():
        parameters = inspect.signature(getattr(monitor, name)).parameters.values()
        assert str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters])) == f"({expected})"


def test_methods():
    found = {each: " ".join(name for name in dir(getattr(monitor, each)) if name[0] != "_") for each in METHODS}
    assert found == METHODS


def test_commands_and_flags():
    commands = typer.main.get_command(app).commands
    commands |= {f"bridge {kind}": each for kind, each in commands["bridge"].commands.items()}
    found = {
        name: {o[2:] for p in each.params for o in p.opts if o.startswith("--")} for name, each in commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


def test_stage_names_and_codes():
    assert STAGE_CODES == dict(
        zip(
            ("NoSignal", "Unscored", "Artefact", "Wake", "N1", "N2", "N3", "REM", "NREM", "Sleep"),
            range(-3, 7),
            strict=True,
        )
    )
    assert set(monitor.Stage) == STAGE_CODES.keys()


@pytest.mark.parametrize(
    ("profile", "middle"),
    [
        ("human", "confidence,p_wake,p_n1,p_n2,p_n3,p_rem"),
        ("human-mspe", "confidence,p_wake,p_sleep"),
        ("mouse", "turning_rate,fast_turning,delta_share,theta_share,confidence,p_wake,p_nrem,p_rem"),
        ("rat", "pe_source,turning_rate,fast_turning,delta_share,theta_share,confidence,p_wake,p_nrem,p_rem"),
    ],
)
def test_columns(command, tmp_path, profile, middle):
    path = write_recording(tmp_path / "x.somno", eeg([("Wake", 30)]), profile=profile)
    columns = f"onset_s,duration_s,stage,pe,mspe,{middle},reason,synthetic"
    assert command("stage", path, "--profile", profile).out.startswith(f"{columns},settled,stages_from\n")
    for name, header in (
        ("x.csv", f"{columns},machine_stage,notes,settled,utc,reviewed,stages_from"),
        ("x.tsv", "onset\tduration\tstage\tconfidence\tnotes\tsynthetic\tsettled\treviewed\tstages_from"),
    ):
        command("export", path, "--out", name)
        assert (tmp_path / name).read_text().startswith(f"{header}\n")


def test_json_keys(command, tmp_path):
    night = scored_edf(tmp_path / "x.edf", [("Wake", 30)])
    assert " ".join(command("evaluate", night, "--profile", "mouse", "--json").json) == (
        "kappa accuracy epochs declined left_out onset_error_s sensitivity precision confusion profile files "
        "stages_from"
    )
    status = command("status", write_recording(tmp_path / "x.somno", eeg([("Wake", 4)])), "--json").json
    assert " ".join([*status, *status["subjects"][0]]) == (
        "alive healthy subjects subject file state detail stage confidence in_stage_s time_s samples "
        "last_sample_utc_s rate_hz true_rate_hz gaps gap_s lost_samples disk_error disk_free_bytes synthetic "
        "settled waits_for fault triggers alerts markers marker_streams "
        "alive healthy"
    )
