"""A flag that takes one value is refused when it is given twice."""

import pytest
import typer

from monitor.cli.main import app


def commands(group, path=()):
    yield path, group
    for name, each in getattr(group, "commands", {}).items():
        yield from commands(each, (*path, name))


COMMANDS = dict(commands(typer.main.get_command(app)))


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_each_flag_of_each_command_is_refused_twice_unless_it_is_repeatable(command, path):
    for flag in COMMANDS[path].params:
        if flag.param_type_name == "option":
            name = flag.opts[0]
            twice = [name, name] if flag.is_flag else [name, "1", f"{name}=2"]
            outcome = command(*path, *twice, "--help")
            assert outcome.code == 0 if flag.multiple else outcome.refused(name, "is given twice"), name


def test_two_streams_are_pointed_to_a_rig(command, tmp_path):
    outcome = command("record", "--stream", "A", "--stream", "B", "--profile", "human", "--out", "night.somno")
    assert outcome.refused("--stream is given twice", "--config")
    assert not (tmp_path / "night.somno").exists()


def test_a_flag_and_its_opposite_are_refused(command):
    assert command("record", "--invert", "--no-invert").refused("--invert or --no-invert is given twice")


def test_a_value_that_looks_like_the_flag_is_not_counted(command):
    assert command("stage", "none.edf", "--profile", "human", "--channel", "--channel").refused("none.edf")


def test_other_mistakes_keep_their_own_message(command):
    assert command("record", "--streem", "A", "--streem", "B").refused("No such option")
