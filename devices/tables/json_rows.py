"""The tables inside a JSON file: lists of records, objects of columns, and plain lists."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from devices import text
from devices.errors import reading_as

_DEEPEST = 5
Cells = list[list[Any]]  # By row. Any header comes first.


def json_tables(path: Path) -> tuple[dict[str, Cells], dict[str, Any]]:
    """Its tables by their place, such as "night.epochs", and the plain values at its top."""
    content = text.read_text(path)
    with reading_as(path, "JSON"):
        try:
            document = json.loads(content)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in content.splitlines() if line.strip()]  # JSON Lines.
    facts = document if isinstance(document, dict) else {}
    return dict(_tables_in(document, ())), {key: value for key, value in facts.items() if _is_plain(value)}


def _tables_in(node: Any, place: tuple[str, ...]) -> Iterator[tuple[str, Cells]]:
    node = _as_list(node)
    if _is_plain(node) or not node or len(place) > _DEEPEST:
        return
    cells = _table_of_list(node) if isinstance(node, list) else _table_of_columns(node)
    if cells:
        yield ".".join(place) or "1", cells
    if cells and isinstance(node, list):
        return
    for key, inner in enumerate(node, 1) if isinstance(node, list) else node.items():
        if not (cells and key in cells[0]):
            yield from _tables_in(inner, (*place, str(key)))


def _table_of_list(items: list[Any]) -> Cells:
    if all(map(_is_plain, items)):
        return [[item] for item in items]
    if all(isinstance(item, list) and all(map(_is_plain, item)) for item in items):
        filled = [item for item in items if item]
        return filled if len(filled) > 1 else []
    if len(items) > 1 and all(isinstance(item, dict) for item in items):
        names = list(dict.fromkeys(name for item in items for name in item))
        return [names, *([item.get(name) if _is_plain(item.get(name)) else None for name in names] for item in items)]
    return []


def _table_of_columns(fields: dict[str, Any]) -> Cells:
    """Its longest lists of plain values. Shorter ones, such as the names of channels, are not of the table."""
    lists = {name: _as_list(value) for name, value in fields.items() if isinstance(_as_list(value), list)}
    longest = max(map(len, lists.values()), default=0)
    columns = {name: items for name, items in lists.items() if len(items) == longest and all(map(_is_plain, items))}
    return [list(columns), *map(list, zip(*columns.values(), strict=True))] if columns and longest > 1 else []


def _as_list(node: Any) -> Any:
    """pandas writes a column as an object whose keys count from 0."""
    is_counted = isinstance(node, dict) and all(key == str(index) for index, key in enumerate(node))
    return list(node.values()) if is_counted else node


def _is_plain(value: Any) -> bool:
    return not isinstance(value, list | dict)
