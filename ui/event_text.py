"""Events and captures as people read them."""

from collections import Counter
from collections.abc import Container
from typing import TYPE_CHECKING

from ..codec.dsc import DscCall, sentences
from ..codec.layout import Reading
from ..codec.positions import OwnPosition, Position, bearing_and_range, present_position
from ..flowgraphs.common.events import Event, utc_text
from ..flowgraphs.common.receiver import NOT_SHOWN, OVER_BUDGET
from ..flowgraphs.dsc.attempts import repeats
from .console import put_out, say, say_json, warn

if TYPE_CHECKING:
    from ..flowgraphs.common.waveform import Waveform
    from ..sdr.capture import Capture

KINDS = {"iq": "IQ", "audio": "audio", "either": "IQ or stereo audio"}
# Chosen: as much of a field's bits as leaves a table room for its meaning.
WIDEST_BITS = 24
# The greatest first.
_PREFIXES = ((1e6, "M"), (1e3, "k"))
_QUALITIES = {
    "audio_center_hz": "audio centre {:.0f} Hz",
    "cn0_dbhz": "C/N0 {:.1f} dB-Hz",
    "ebn0_db": "Eb/N0 {:.1f} dB",
}


def hertz(value_hz: float, unit: str = "Hz") -> str:
    scale, prefix = next((step for step in _PREFIXES if abs(value_hz) >= step[0]), (1, ""))
    return f"{round(value_hz, 1) / scale:.11g} {prefix}{unit}"


def capture_summary(capture: "Capture") -> str:
    parts = [
        f"{capture.container} {capture.sample_type} {KINDS[capture.kind]}",
        hertz(capture.rate_hz, "S/s"),
    ]
    if capture.center_hz:
        parts.append(f"centre {hertz(capture.center_hz)}")
    if capture.duration_s:
        parts.append(f"{capture.duration_s:.2f} s")
    return ", ".join(parts)


def span_text(field: Reading) -> str:
    return f"{field.first}-{field.last}" if field.last > field.first else str(field.first)


def meaning_text(field: Reading) -> str:
    return f"{field.text} (!) {field.problem}" if field.problem else field.text


def position_of(event: Event) -> Position | None:
    fields = event.message.as_dict()
    latitude, longitude = fields.get("latitude"), fields.get("longitude")
    if isinstance(latitude, int | float) and isinstance(longitude, int | float):
        return latitude, longitude
    return None


def course_text(event: Event, own: OwnPosition) -> str:
    """Empty unless both positions are known."""
    origin = present_position(own)
    if origin is None or (target := position_of(event)) is None:
        return ""
    bearing_deg, range_nm = bearing_and_range(origin, target)
    doubt = " (position in doubt)" if "position" in event.doubts else ""
    return f"bearing {round(bearing_deg) % 360:03}° true, range {range_nm:.1f} NM{doubt}"


def event_lines(event: Event, own: OwnPosition = None) -> list[str]:
    """What follows the headline."""
    facts = [utc_text(event.utc)] if event.utc else []
    if event.frequency_hz is not None:
        facts.append(hertz(round(event.frequency_hz)))
    elif event.offset_hz is not None:
        facts.append(f"offset {event.offset_hz:+.0f} Hz")
    facts += [form.format(event.details[key]) for key, form in _QUALITIES.items() if event.details.get(key)]
    notes = (f"note: {note}" for note in event.notes)
    lines = (*event.message.describe(), course_text(event, own), ", ".join(facts), *notes)
    return [line for line in lines if line]


def show_event(event: Event, own: OwnPosition) -> None:
    headline = f"{event.time_s:9.3f} s  {event.signal}  {event.headline}"
    say(headline, bold=True, fg="red" if event.message.is_alert else None)
    for line in event_lines(event, own):
        say(f"{'':13}{line}")


def waveform_lines(waveform: "Waveform") -> list[str]:
    lines = [line for message in waveform.messages for line in (message.headline, *message.describe())]
    return lines or list(dict.fromkeys(emission.label for emission in waveform.emissions))


def rejection_lines(
    rejections: Counter[str], detailed: Container[str], expected: Container[str]
) -> list[str]:
    """All that the `detailed` signals turned down, and the budgets of the `expected` ones.

    To any other receiver the wanted signals are neighbours, so what it turned down is no news.
    """
    lines = []
    for reason, count in rejections.most_common():
        signal = reason.partition(":")[0]
        if NOT_SHOWN in reason:
            lines.append(reason.replace(NOT_SHOWN, f"{NOT_SHOWN} {count}"))
        elif OVER_BUDGET in reason and (signal in detailed or signal in expected):
            lines.append(reason.replace(OVER_BUDGET, f"{OVER_BUDGET} {count}"))
        elif signal in detailed:
            lines.append(f"{count} turned down: {reason}")
    return lines


def nmea_text(event: Event) -> str:
    lines = sentences(event.message) if isinstance(event.message, DscCall) else []
    return "".join(f"{line}\r\n" for line in lines)


class EventPrinter:
    """Prints events as they come, in the style "text", "json" or "nmea"."""

    def __init__(self, style: str, own: OwnPosition = None) -> None:
        self.style, self._own = style, own
        self._last: Event | None = None

    def show(self, event: Event) -> None:
        if self.style == "json":
            say_json(event.as_dict())
        elif self.style == "nmea":
            if text := nmea_text(event):
                put_out(text.encode())
            else:
                warn(f"no sentence for {event.signal} at {event.time_s:.3f} s: {event.headline}")
        elif not self._adds_nothing(event):
            show_event(event, self._own)
            self._last = event

    def _adds_nothing(self, event: Event) -> bool:
        """A live attempt's first alert cannot wait for the others; those show only if they bring more."""
        if self._last is None or not repeats(self._last, event):
            return False
        return self._last.whole and (not event.whole or event.message == self._last.message)
