"""Messages go to standard error, in a form that suits where that leads."""

import logging
import os
import sys
import time

_JOURNAL_PRIORITIES = {logging.INFO: 6, logging.WARNING: 4}
_PREFIXES = {logging.INFO: "", logging.WARNING: "Warning: "}


def printable(text: str) -> str:
    """Names come from files and from the network, and must not steer the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in text)


class _Handler(logging.Handler):
    timed = False
    routine = True

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "routine", False) and not self.routine:
            return
        text = _PREFIXES.get(record.levelno, "Error: ") + printable(self.format(record))
        if "JOURNAL_STREAM" in os.environ and self.timed and not sys.stderr.isatty():
            text = f"<{_JOURNAL_PRIORITIES.get(record.levelno, 3)}>{text}"  # journald adds the time.
        elif self.timed:
            text = f"{time.strftime('%Y-%m-%d %H:%M:%S', time.localtime(record.created))} {text}"
        try:
            sys.stderr.write(f"{text}\n")
            sys.stderr.flush()
        except (OSError, ValueError, AttributeError):  # A closed terminal or a full log must not end a recording.
            return


HANDLER = _Handler()


def set_up() -> None:
    HANDLER.timed, HANDLER.routine = False, True
    for package in ("monitor", "devices"):
        logging.getLogger(package).setLevel(logging.INFO)
        logging.getLogger(package).addHandler(HANDLER)


def fail(text: str) -> None:
    print(printable(text), file=sys.stderr)


def columns(rows: list[list[str]], text_columns: int = 1) -> str:
    """A plain table. Numbers, which follow the text columns, are set flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        printable(
            "  ".join(
                cell.ljust(width) if index < text_columns else cell.rjust(width)
                for index, (cell, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
        )
        for row in rows
    )
