"""A profile or a rig with absurd values gets a clear error, or else works."""

import contextlib
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import Engine, InputError, load_profile
from monitor.live.rig import load_rig
from tests.support.signals import eeg

SAMPLES = eeg([("Wake", 35)], 128)
MEASURE = '\n[measures.mine]\nkind = "turning_rate"\ndelay_ms = {}\n'
RIG = '[[subject]]\nname = "a"\nstream = "b"\nprofile = "mouse"\nfile = "a.somno"\n'
DEEP = [
    "a = " + "[" * 5000 + "]" * 5000,
    "a = " + "{b = " * 5000,
    "[a" + ".a" * 50_000 + "]",
    '"#"' + ".a" * 50_000 + "=1",
]


@pytest.mark.parametrize("value", ["1e308", "1e14", "inf", "nan", "-1"])
def test_an_absurd_number_is_named(command, tmp_path, value):
    (tmp_path / "p.toml").write_text(load_profile("human-mspe").to_toml() + MEASURE.format(value), encoding="utf-8")
    assert command("stage", "x.edf", "--profile", "p.toml").refused("p.toml", "delay")
    (tmp_path / "rig.toml").write_text(f"{RIG}rate_hz = {value}\n")
    with pytest.raises(InputError, match="rate"):
        load_rig(tmp_path / "rig.toml")


@pytest.mark.parametrize("load", [load_profile, load_rig])
@pytest.mark.parametrize("content", DEEP, ids=range(len(DEEP)))
def test_deep_nesting_is_refused(tmp_path, load, content):
    (tmp_path / "deep.toml").write_text(content)
    with pytest.raises(InputError, match="nested"):
        load(tmp_path / "deep.toml")


@given(st.sampled_from(["mouse", "human-mspe"]), st.sampled_from(["1e14", "1000000", "-1", "0", "1e-300"]), st.data())
def test_any_one_absurd_number_is_refused_or_gives_every_epoch(tmp_path_factory, name, value, data):
    text = load_profile(name).to_toml()
    number = data.draw(st.sampled_from(list(re.finditer(r"(?m)^\w+ = (-?[\d.]+)", text))))
    path = tmp_path_factory.mktemp("absurd") / "p.toml"
    path.write_text(text[: number.start(1)] + value + text[number.end(1) :], encoding="utf-8")
    with contextlib.suppress(InputError):
        profile = load_profile(path)
        assert len(Engine(profile, 128).push(SAMPLES)) == 35 // profile.epoch_s
