import pytest

from monitor import InputError
from monitor.live.rig import load_rig, parse_rig, rig_text
from monitor.protocol.protocol import shared_bytes_warnings

SUBJECT = '[[subject]]\nname = "{0}"\nstream = "s"\nprofile = "mouse"\nfile = "{0}.somno"\n'
RULE = '[[subject.trigger]]\nname = "laser"\n'
LASER = 'stage = "REM"\nmax_on_s = 20\nport = "COM3"\non = { serial = "1" }\noff = { serial = "0" }\n'
RIG = SUBJECT.format("a") + RULE + LASER


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("stream =", "streem =", r'subject\[1\]: unknown key "streem"'),
        ("max_on_s = 20", "", '"max_on_s" is missing'),
        ('stage = "REM"', "", '"stage" is missing'),
        ('off = { serial = "0" }', "", "has an on action but no off"),
        ('serial = "1"', 'command = "laser on"', "on.command must be a list"),
        ('"REM"', '"Dream"', "stage must be one of"),
        ('"REM"', '["REM", "any"]', "stage must be one of"),
        ('"REM"', '"any"\nper_bout = 1', "per_bout needs a stage"),
        ('"REM"', '"REM"\ndelay_s = 5', "Add when"),
        ('"REM"', '"REM"\nwhen = "dawn"', "when must be"),
        ('"REM"', '"REM"\nevery_s = 5', "every_s is shorter than max_on_s"),
        ('"REM"', '"REM"\nevery_s = [90, 60]', "shortest, longest"),
        ('"REM"', '"REM"\nstay_confidence = 0.9', "between 0 and min_confidence"),
        ('"REM"', '"REM"\npulse_ms = 5', "Add pulse_hz"),
        ('"REM"', '"REM"\npulse_hz = 20\npulse_ms = 50', "between 0 and 50"),
        ('"REM"', '"REM"\nshuffle = true', "shuffle needs a sound"),
        ('"REM"', '"REM"\nyoked_to = "a/other"', "stage would do nothing"),
        ('stage = "REM"', 'yoked_to = "b/laser"', "there is no such rule"),
        ('stage = "REM"', 'yoked_to = "a/laser"', "in a circle"),
        ("[[subject]]", 'lights_on = "7 am"\n[[subject]]', "24-hour clock"),
        ("[[subject]]", "light_hours = 14\n[[subject]]", "counts from lights_on"),
    ],
)
def test_a_mistake_in_a_rig_names_its_key(tmp_path, old, new, words):
    (tmp_path / "rig.toml").write_text(RIG.replace(old, new), encoding="utf-16")
    with pytest.raises(InputError, match=words):
        load_rig(tmp_path / "rig.toml")


def test_a_zeitgeber_time_needs_the_lights(command, tmp_path):
    (tmp_path / "rig.toml").write_text(RIG + 'between = ["ZT0", "ZT6"]')
    assert command("record", "--config", "rig.toml").refused('Trigger "laser"', "lights_on")
    assert not (tmp_path / "a.somno").exists()


def test_a_rig_is_written_as_it_was_read():
    keys = 'every_s = [900, 1500]\nbetween = ["22:00", "02:00"]\nseed = 0\n'
    rig = parse_rig('lights_on = "07:00"\n' + RIG.replace('"REM"', '["NREM", "r"]') + keys, "rig")
    assert parse_rig(rig_text(rig), "rig") == rig
    assert rig.subject[0].trigger[0].stages == ("NREM", "REM")


def test_subjects_that_send_the_same_bytes_to_one_port_are_warned_of():
    warnings = shared_bytes_warnings(parse_rig(RIG + SUBJECT.format("b") + RULE + LASER, "rig").rules)
    assert list(warnings) == ["a", "b"] and "a and b send the same bytes to port COM3" in warnings["b"]
    own_bytes = LASER.replace('"1"', '"B"').replace('"0"', '"b"')
    assert not shared_bytes_warnings(parse_rig(RIG + SUBJECT.format("b") + RULE + own_bytes, "rig").rules)
