import sys

import pytest

from tests.support.live import PATIENCE_S


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
def test_a_rack_outgrows_the_usual_limit_on_open_files(spawn, amplifier, rig_file, tmp_path):
    amplifier(speed=4)
    limited = ("sh", "-c", 'ulimit -Sn 100 && exec "$@"', "-", sys.executable, "-m", "monitor")
    recorder = spawn("record", "--config", rig_file(*[{}] * 12), "--duration", 2, program=limited)
    assert recorder.wait(PATIENCE_S) == 0, recorder.said()
    assert len(list(tmp_path.glob("*.somno"))) == 12
    assert recorder.said().count("A day takes") == 1
