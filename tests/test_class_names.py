"""Each class has a name of its own, so that a search for the name finds one thing."""

import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_no_class_name_is_used_twice():
    files_by_name = defaultdict(list)
    for folder in ("devices", "monitor", "scripts"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ClassDef):
                    files_by_name[node.name].append(path.relative_to(ROOT).as_posix())
    assert "Engine" in files_by_name
    shared = {name: files for name, files in files_by_name.items() if len(files) > 1}
    assert not shared
