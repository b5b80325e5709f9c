"""Draws a running radio's waterfall and level, whenever it has new rows."""

from ...flowgraphs.live.listener import Listener
from .axis import Axis
from .live import LiveSession
from .radio_bar import RadioBar
from .spectrum import SpectrumView

# Chosen: the warning stays this long after the last clipped sample, so that one burst's can be read.
_CLIPPING_SHOWN_S = 3


class LivePicture:
    def __init__(self, spectrum: SpectrumView, radio_bar: RadioBar) -> None:
        self._spectrum, self._radio_bar = spectrum, radio_bar
        self._rows_drawn: int | None = None

    def restart(self) -> None:
        """The next picture may be of another band."""
        self._rows_drawn = None

    def draw(self, live: LiveSession) -> None:
        listener, waterfall = live.listener, live.waterfall
        if not listener or not waterfall or waterfall.row_count in (0, self._rows_drawn):
            return
        if self._rows_drawn is None:
            self._prepare(listener)
        self._rows_drawn = waterfall.row_count
        picture = waterfall.picture()
        self._spectrum.draw(picture, is_live=True)
        is_clipping = waterfall.clipped_s > picture.span_s[1] - _CLIPPING_SHOWN_S
        self._radio_bar.show_level(waterfall.peak_dbfs, is_clipping, listener.reception.overflows)

    def _prepare(self, listener: Listener) -> None:
        setting, is_audio = listener.reception.setting, listener.reception.radio.is_audio
        self._spectrum.prepare(Axis(0.0 if is_audio else setting.center_hz, is_audio), setting.rate_hz, None)
        self._spectrum.show_band(listener.band_center_hz, listener.band_rate_hz)
