"""The rule editor writes each of the manual's protocols, and loses no key of a rule that it is given."""

import dataclasses

import pytest
from PyQt6.QtCore import QTime

from devices.errors import InputError
from monitor.live.rig import load_rig
from monitor.outputs.kinds.sound import KIND as SoundOutput
from monitor.outputs.typed import command_line
from monitor.protocol.rules import Action, Rule
from monitor.staging.settings import to_table
from monitor.ui.models import rule_form
from monitor.ui.pages.rack.editor import RackEditor
from monitor.ui.pages.rack.page import RackPage
from monitor.ui.pages.rack.rule_dialog import RuleDialog
from tests.support.lasers import Lamp


def test_the_six_protocols_are_written_with_the_form(window, user, rig_file, tmp_path, monkeypatch):
    monkeypatch.setattr(SoundOutput, "check", lambda _rule: None)  # The test needs no sound card.
    lamp = Lamp(tmp_path)
    path = rig_file({"name": "a", "profile": "mouse"}, {"name": "b", "profile": "mouse"}, {"profile": "human"})
    window.set_up_rack(path)
    editor = user.page(window, RackEditor)

    def add(subject, recipe, sound="", **texts):
        user.clicks(editor.forms[subject], "Add a rule")
        dialog = user.sees(window, RuleDialog)
        dialog.recipe.setCurrentIndex(next(i for i in range(9) if dialog.recipe.itemText(i).startswith(recipe)))
        for key, text in texts.items():
            user.types(dialog.fields[key], text)
        user.types(dialog.actions_by_side["on"]["sound"], sound)
        for side in () if sound else ("on", "off"):
            user.types(dialog.actions_by_side[side]["command"], command_line(lamp.action(side).command))
        user.clicks(dialog, "OK")
        assert not dialog.problem.text()

    add(0, "Sleep deprivation", between="ZT1 to ZT5")
    add(1, "Yoked")
    add(0, "Optogenetics", seed="7")
    add(0, "Open loop", every_s="600 - 900")
    add(2, "Targeted", sound="one.wav; two.wav", level_db="-25")
    add(2, "Waking", sound="pink")
    add(2, "On a marker", when="marker:go")
    user.clicks(editor, "Save")
    assert "needs lights_on" in user.reads(window)
    user.clicks(editor.lights, "Lights on")
    editor.lights.lights_on.setTime(QTime(6, 30))
    user.clicks(editor, "Save")
    assert "records no marker stream" in user.reads(window)
    user.clicks(editor, "All, even")
    user.clicks(editor, "Save")
    user.page(window, RackPage)

    rig = load_rig(path)
    (deprivation, opto, open_loop), (yoked,), (tmr, waking, probe) = (each.trigger for each in rig.subject)
    assert (rig.lights_on, deprivation.between, yoked.yoked_to) == ("06:30", ("ZT1", "ZT5"), "a/shaker")
    assert (opto.stage, opto.per_bout, opto.sham_by, opto.seed, opto.pulse_hz) == ("REM", 1, "bout", 7, 20)
    assert (open_loop.name, open_loop.stage, open_loop.every_s) == ("laser2", "any", (600, 900))
    assert (tmr.stage, tmr.on.sound, tmr.every_s, tmr.level_db) == (("N2", "N3"), ("one.wav", "two.wav"), 5, -25)
    assert (waking.when, waking.delay_s, waking.max_firings) == ("sleep_onset", 600, 1)
    assert (probe.when, probe.stage) == ("marker:go", "Sleep")


def test_every_key_has_a_field():
    with_fields = {each.key for fields in rule_form.sections().values() for each in fields}
    keys = {each.name for each in dataclasses.fields(Rule)} - {"folder"}
    assert keys - with_fields == {"name", "stage", "on", "off"}


@pytest.mark.parametrize(
    "keys",
    [
        {"every_s": (0.25, 1e5), "hold_s": 1e-7, "seed": 123456789012345, "max_on_s": 0.125},
        {"between": ("22:00+01:00", "02:00+01:00"), "when": "marker:a to b", "delay_s": 0.1, "max_on_s": 1},
        {"between": ("22:00-05:00", "02:00-05:00"), "max_on_s": 1},
        {"every_s": 5, "level_db": -20.5, "on": Action(sound="pink")},
    ],
)
def test_a_rule_survives_its_texts(keys):
    rule = Rule(name="x", stage="REM", **keys)
    table = to_table(rule)
    texts = {key: rule_form.text_of(table.pop(key)) for key in keys if key != "on"}
    assert rule_form.rule_of(texts, table) == rule


@pytest.mark.parametrize(
    ("key", "text", "said"),
    [("hold_s", "soon", "not a number"), ("between", "ZT0", "two ends"), ("per_bout", "1.5", "whole number")],
)
def test_a_bad_text_names_its_key(key, text, said):
    with pytest.raises(InputError, match=f"{key}.*{said}"):
        rule_form.rule_of({key: text}, {"name": "x", "stage": "REM", "max_on_s": 1})
