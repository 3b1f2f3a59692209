import subprocess

from hypothesis import given
from hypothesis import strategies as st

from monitor.outputs import typed
from monitor.outputs.kinds.serial import SerialOutput

COMMANDS = st.lists(st.text(" ab\\\"'#&;", max_size=6), max_size=4).map(tuple)


@given(COMMANDS)
def test_a_command_survives_its_line(command):
    assert typed.command_of(typed.command_line(command)) == command
    assert typed._windows_words(subprocess.list2cmdline(command)) == command


@given(st.binary(max_size=6))
def test_serial_bytes_survive_their_line(data):
    assert SerialOutput.from_line(SerialOutput.to_line(data.decode("latin-1"))) == data.decode("latin-1")
