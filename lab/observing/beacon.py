"""Observes first-generation beacons."""

from collections.abc import Callable, Iterable

from ...dsp.arrays import Samples
from ...flowgraphs.common.events import Event
from ...flowgraphs.common.frequency_plan import BEACON_BAND_MIDDLE_HZ
from ...flowgraphs.receiving.decoder import Decoder
from ...flowgraphs.signals import SIGNALS, signals_in_view
from ..options import MeasureOptions
from .band import Band
from .bursts import BurstRecord, audio_record, keying_record
from .gallery import Gallery
from .lookout import LOOK_BACK_S, Lookout
from .observer import BaseObserver, Clipping
from .records import Observation, Stream
from .sightings import Sighting, measurable_bursts

# Chosen: the band is 100 kHz wide, and a faulty beacon that lies 90 kHz outside it is still seen.
_BAND_HALF_HZ = 140e3


class Observer(BaseObserver):
    def __init__(self, options: MeasureOptions, keep: Callable[[Observation], None]) -> None:
        super().__init__(options, keep)
        self._layout = options.layout or "current"
        self._gallery = Gallery()

    def begin(self, stream: Stream, clipping: Clipping) -> bool:
        in_view = signals_in_view(stream.center_hz, stream.rate_hz) or ["beacon"]
        if "beacon" not in in_view or not SIGNALS["beacon"].fits(stream.rate_hz):
            return False
        self._clipping = clipping
        self._listener = None
        if stream.is_iq:
            self._band = Band(stream, BEACON_BAND_MIDDLE_HZ, _BAND_HALF_HZ)
            self._lookout = Lookout(self._band, self._layout)
        else:
            self._listener = Decoder(stream.rate_hz, kind="audio", signals=["beacon"], layout=self._layout)
        return True

    def process(self, block: Samples) -> None:
        if self._listener:
            self._keep_heard(self._listener.process(block))
            return
        began_s = self._band.stop_s
        self._keep_seen(self._lookout.process(self._band.process(block)))
        self._band.forget_before(began_s - LOOK_BACK_S)

    def end(self) -> None:
        if self._listener:
            self._keep_heard(self._listener.finish())
        else:
            self._keep_seen(self._lookout.finish(self._band.flush()))

    def _keep_heard(self, events: list[Event]) -> None:
        for event in measurable_bursts(events):
            self.keep(audio_record(event, self._layout))

    def _keep_seen(self, sightings: Iterable[Sighting]) -> None:
        for seen in sightings:
            if seen.outline is None:
                self.keep(keying_record(seen, self._band))
                continue
            record = BurstRecord(seen, self._band, self._clipping, self._layout)
            self.keep(self._gallery.illustrated(record.observation, record.plots, record.mask))
