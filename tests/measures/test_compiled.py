"""The kernels' cache on disk, in real processes."""

import os
import subprocess
import sys

from tests.support.signals import ROOT

PROGRAM = """
import logging, monitor
logging.basicConfig(level=logging.INFO)
print(round(monitor.permutation_entropy([4, 7, 9, 10, 6, 11, 3]), 4))
"""


def test_kernels_are_compiled_once_with_a_message_and_again_if_their_cache_is_damaged(tmp_path):
    def compiles():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(ROOT)}
        run = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True)
        assert run.stdout.strip() == "0.5888", run.stderr
        return "Compiling" in run.stderr

    assert compiles()
    assert not compiles()
    for pattern in ("*.nbc", "*.nbi"):  # The kernels, and their index. A power cut can leave either cut short.
        for file in tmp_path.rglob(pattern):
            file.write_bytes(file.read_bytes()[:40])
        assert compiles()
        assert not compiles()


def test_a_kernel_that_was_cached_with_other_options_is_not_loaded(tmp_path):
    (tmp_path / "sums.py").write_text("def total(x):\n    return x[1:][0] + x[0]\n")
    uses = "import numba, numpy, sums; from monitor.measures.compiled import kernel; total = {}(sums.total); "
    tells = "print(total(numpy.ones(2)), len(total.stats.cache_hits))"
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    said = []
    for decorator in ("numba.njit(cache=True)", "kernel", "kernel"):
        words = [sys.executable, "-c", uses.format(decorator) + tells]
        said.append(subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout.strip())
    assert said == ["2.0 0", "2.0 0", "2.0 1"]


def test_a_kernel_is_compiled_again_when_code_or_a_constant_in_another_file_changes(tmp_path):
    package = tmp_path / "toy"
    package.mkdir()
    header = "from monitor.measures.compiled import kernel, kernel_part\n"
    (package / "top.py").write_text(f"{header}from toy import part\n@kernel\ndef go(x):\n    return part.grow(x)\n")
    words = [sys.executable, "-B", "-c", "from toy.top import go; print(go(1), len(go.stats.cache_hits))"]

    def answer(operator, size):
        (package / "size.py").write_text(f"SIZE = {size}\n")
        body = f"from toy.size import SIZE\n@kernel_part\ndef grow(x):\n    return x {operator} SIZE\n"
        (package / "part.py").write_text(header + body)
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        return subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout.strip()

    assert [answer("+", 2), answer("+", 2), answer("-", 2), answer("-", 5)] == ["3 0", "3 1", "-1 0", "-4 0"]
