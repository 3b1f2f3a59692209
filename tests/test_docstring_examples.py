"""Each public function and method has a NumPy-style docstring, whose example runs and gives what it shows."""

import doctest
import inspect
import sys

import pytest
from matplotlib import pyplot

import somnoscope
from monitor import Event
from monitor.recording.reader import RecordingFile
from tests.support.signals import eeg, scored_edf, write_edf, write_recording

NIGHT = [("Wake", 240), ("N2", 360)]
PUBLIC = {name: getattr(somnoscope, name) for name in somnoscope.__all__}
for _name in ("Hypnogram", "Recording"):
    _methods = inspect.getmembers(PUBLIC[_name], inspect.isfunction)
    PUBLIC |= {f"{_name}.{name}": method for name, method in _methods if not name.startswith("_")}
del PUBLIC["Profile"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With the files that the examples name."""
    folder = tmp_path_factory.mktemp("examples")
    write_edf(folder / "mouse.edf", {"EEG": eeg([("Wake", 100)])})
    scored_edf(folder / "night.edf", NIGHT, species="human")
    write_recording(folder / "night.somno", eeg(NIGHT, species="human"), profile="human")
    firing = [
        Event(400.0 + index, "trigger", "", {"rule": "tone", "action": action, "id": str(index), "sent": True})
        for index, action in enumerate(("on", "off"))
    ]
    RecordingFile(folder / "night.somno").add_events([*firing, Event(300.0, "marker", "007", {"stream": "Task"})])
    return folder


@pytest.mark.parametrize("name", PUBLIC)
def test_example(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    pyplot.switch_backend("agg")
    public = PUBLIC[name]
    names = {**vars(sys.modules[public.__module__]), "somnoscope": somnoscope}
    example = doctest.DocTestParser().get_doctest(public.__doc__, names, name, None, None)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    pyplot.close("all")
    assert attempted and not failed
    assert "Examples\n--------" in inspect.getdoc(public)
    if inspect.isfunction(public):
        described = " ".join(line for line in public.__doc__.splitlines() if " : " in line)
        assert [each for each in inspect.signature(public).parameters if each not in f"self {described}"] == []
