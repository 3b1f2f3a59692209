"""Colours and type."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import platformdirs
from PyQt6.QtCore import QSettings
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication

from monitor.sleep.stages import COLOURS, Stage


@dataclass(frozen=True)
class Theme:
    window: str
    panel: str
    line: str
    text: str
    faint: str
    accent: str
    alarm: str  # Behind white text.
    danger: str  # As text.
    caution: str
    muscle: str
    eye: str
    dark_phase: str  # Not grey, which stands for no signal.
    event: str  # Arousals, markers and detections.
    stages: Mapping[Stage, str]


DARK = Theme(
    window="#14161b",
    panel="#1d2028",
    line="#363b47",
    text="#e8eaf0",
    faint="#9aa1b0",
    accent="#3d8be0",
    alarm="#b3261e",
    danger="#ff7b72",
    caution="#f0b347",
    muscle="#d9b98c",
    eye="#8fc7f2",
    dark_phase="#060714",
    event="#ee8fd0",
    stages={**COLOURS, Stage.N1: "#dbe86e", Stage.N2: "#1f9460", Stage.N3: "#c9a6fb"},
)
LIGHT = Theme(
    window="#eef0f4",
    panel="#ffffff",
    line="#c9ced8",
    text="#1b1e25",
    faint="#596070",
    accent="#1f6fc5",
    alarm="#b3261e",
    danger="#b3261e",
    caution="#8f5b00",
    muscle="#7a5520",
    eye="#17558c",
    dark_phase="#d3d8ee",
    event="#a3207c",
    stages={**COLOURS, Stage.N1: "#a9b82e", Stage.N2: "#1c8560", Stage.UNSCORED: "#77777f"},
)
# No blue, and no stage brighter than another: the subject is trying to sleep.
BEDSIDE = Theme(
    window="#000000",
    panel="#000000",
    line="#2a1404",
    text="#a8560f",
    faint="#6e380a",
    accent="#a8560f",
    alarm="#3a0c04",
    danger="#a8560f",
    caution="#a8560f",
    muscle="#a8560f",
    eye="#a8560f",
    dark_phase="#000000",
    event="#a8560f",
    stages={stage: "#a8560f" if stage.is_scored else "#5a2408" for stage in Stage},
)
_in_use = [DARK]


def remembered() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "somnoscope", "somnoscope")


def recordings_folder() -> Path:
    """Where the user last recorded to."""
    folder = Path(remembered().value("folder") or platformdirs.user_documents_dir())
    return folder if folder.is_dir() else Path.home()


def current_theme() -> Theme:
    return _in_use[0]


def apply_theme() -> None:
    """The one that the user last chose."""
    theme = LIGHT if remembered().value("theme") == "light" else DARK
    _in_use[0] = theme
    palette = QPalette()
    role = QPalette.ColorRole
    for roles, colour in (
        ((role.Window, role.Button), theme.window),
        ((role.Base, role.AlternateBase, role.ToolTipBase), theme.panel),
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), theme.text),
        ((role.PlaceholderText,), theme.faint),
        ((role.Highlight,), theme.accent),
        ((role.HighlightedText,), "#ffffff"),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.faint).darker(120))
    application = cast(QApplication, QApplication.instance())
    application.setStyleSheet("")  # Or widgets that exist already keep the palette that they were styled with.
    application.setStyle("Fusion")
    application.setPalette(palette)
    application.setStyleSheet(f"""
        QWidget {{ font-size: 12px; }}
        QFrame[kind="card"] {{ background: {theme.panel}; border-radius: 6px; }}
        QFrame[kind="line"] {{ background: {theme.panel}; border: 1px solid {theme.panel}; }}
        QFrame[kind="picked line"] {{ background: {theme.panel}; border: 1px solid {theme.accent}; }}
        QLabel[kind="faint"] {{ color: {theme.faint}; }}
        QLabel[kind="heading"] {{ font-size: 14px; font-weight: 600; }}
        QLabel[kind="title"] {{ font-size: 22px; font-weight: 600; }}
        QLabel[kind="caution"] {{ color: {theme.caution}; }}
        QLabel[kind="danger"] {{ color: {theme.danger}; font-weight: 600; }}
        QLabel[kind="on alarm"] {{ color: white; font-weight: 600; }}
        QFrame[kind="alarm"] {{ background: {theme.alarm}; }}
        QLabel[kind="badge"] {{ color: #1b1e25; background: #f0b347; border-radius: 4px; padding: 3px 8px; }}
        QLabel[kind="alarm"] {{ color: white; background: {theme.alarm}; border-radius: 4px; padding: 6px 10px; }}
        QPushButton {{ background: {theme.panel}; border: 1px solid {theme.line}; border-radius: 4px; }}
        QPushButton {{ padding: 5px 10px; }}
        QPushButton:hover, QPushButton:focus {{ border-color: {theme.accent}; }}
        QPushButton:checked {{ background: {theme.line}; border-color: {theme.accent}; }}
        QPushButton[kind="small"] {{ padding: 2px 8px; }}
        QPushButton[kind="danger"] {{ color: {theme.danger}; border-color: {theme.danger}; font-weight: 600; }}
        QPushButton:disabled {{ color: {theme.faint}; border-color: {theme.window}; }}
        QPushButton[kind="main"] {{ background: #1f6fc5; color: white; font-weight: 600; padding: 5px 22px; }}
        QPushButton[kind="main"]:focus {{ border-color: {theme.text}; }}
        QPushButton[kind="main"]:disabled {{ background: {theme.line}; color: {theme.faint}; }}
        QRadioButton::indicator {{ width: 10px; height: 10px; border: 1px solid {theme.faint}; border-radius: 6px; }}
        QRadioButton::indicator:checked {{ background: {theme.accent}; border-color: {theme.accent}; }}
        QCheckBox::indicator {{ width: 10px; height: 10px; border: 1px solid {theme.faint}; border-radius: 2px; }}
        QCheckBox::indicator:checked {{ background: {theme.accent}; border-color: {theme.accent}; }}
        QListWidget::item {{ padding: 4px; }}
        QTabWidget::pane {{ background: {theme.panel}; border: none; }}
        QTabBar::tab {{ border: none; padding: 4px 10px; color: {theme.faint}; }}
        QTabBar::tab:selected {{ background: {theme.panel}; color: {theme.text}; }}
    """)
