"""The controls of a live radio."""

from typing import Any

from PySide6.QtWidgets import QComboBox, QLineEdit, QPushButton, QToolBar

from ...flowgraphs.signals import SIGNALS
from ..event_text import hertz
from ..value_types import DECIBELS, FREQUENCY
from .widgets import plain_label


def number_field(placeholder: str, width: int, value: float | None = None) -> QLineEdit:
    field = QLineEdit("" if value is None else f"{value:.12g}", placeholderText=placeholder)
    field.setFixedWidth(width)
    return field


def typed_tuning(frequency: QLineEdit, gain: QLineEdit) -> dict[str, float]:
    """The fields that are filled, each through its option type. Raises click.BadParameter."""
    values = {}
    for name, field, kind in (("frequency_hz", frequency, FREQUENCY), ("gain_db", gain, DECIBELS)):
        if field.text().strip():
            values[name] = kind.convert(field.text(), None, None)
            if kind is FREQUENCY:
                # This shows how a bare number was taken.
                field.setText(hertz(values[name]))
    return values


def _choices_of_signals(settings: dict[str, Any]) -> list[list[str]]:
    """The signals of each band, and an empty list for any signal. What the options ask for comes first."""
    bands: dict[float, list[str]] = {}
    for name, signal in SIGNALS.items():
        bands.setdefault(signal.view_hz[0], []).append(name)
    if settings.get("signals"):
        asked = list(settings["signals"])
        return [asked, *(names for names in bands.values() if names != asked), []]
    if "frequency_hz" in settings or "center_hz" in settings:
        return [[], *bands.values()]
    return [*bands.values(), []]


class RadioBar(QToolBar):
    def __init__(self, settings: dict[str, Any]) -> None:
        super().__init__("Radio")
        self.device, self.band = QLineEdit("sim", placeholderText="device"), QComboBox()
        self.device.setFixedWidth(170)
        for names in _choices_of_signals(settings):
            self.band.addItem(" + ".join(names) or "any signal", names)
        self.frequency = number_field("frequency", 110)
        if "frequency_hz" in settings:
            self.frequency.setText(hertz(settings["frequency_hz"]))
        self.gain = number_field("gain, dB", 65, settings.get("gain_db"))
        self.start, self.record = QPushButton("Listen"), QPushButton("Record...")
        for toggle in (self.start, self.record):
            toggle.setCheckable(True)
        self.record.setEnabled(False)
        self.level = plain_label()
        for widget in (
            self.device,
            self.band,
            self.frequency,
            self.gain,
            self.start,
            self.record,
            self.level,
        ):
            self.addWidget(widget)

    def settings(self) -> dict[str, Any]:
        return {"signals": self.band.currentData(), **typed_tuning(self.frequency, self.gain)}

    def show_level(self, peak_dbfs: float, is_clipping: bool, overflows: int) -> None:
        level = " CLIPPING: lower the gain " if is_clipping else f"peak {peak_dbfs:.0f} dBFS,"
        self.level.setText(f" {level} overflows {overflows}")
        style = "background: #b33c00; color: white; font-weight: bold" if is_clipping else ""
        if style != self.level.styleSheet():
            self.level.setStyleSheet(style)
