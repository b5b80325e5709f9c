"""Live decoding: radio -> the wanted band -> decoder -> events with UTC."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from ...dsp.arrays import Samples
from ...dsp.decimator import to_complex
from ...dsp.downconverter import Downconverter
from ...dsp.history import History
from ...sdr.reader import MOST_CENTER_HZ
from ..captures.clips import Clip
from ..common.errors import SettingError, check_range
from ..common.events import Event
from ..common.keywords import ListenerKeywords
from ..receiving.decoder import Decoder
from ..receiving.impatience import Impatient
from ..receiving.inputs import decode_samples
from ..sending.generator import generate_samples
from ..signals import SIGNALS, check_signals, signals_in_view
from .clocks import Piece
from .devices import is_tunable
from .hindsight import Timeline
from .reception import Reception
from .tuning import split_options

# Chosen: no two bands that lie further apart fit a usual radio's rate.
_WIDEST_BAND_HZ = 8e6
# Chosen: a shorter gap is filled with silence, which lets a message with spare copies survive it.
_LONGEST_FILL_S = 2.0
# Chosen: samples are kept for the longest event and this much more, because events come late.
_KEPT_MARGIN_S = 2
# Chosen: but for no more than 200 MB.
_MOST_KEPT_FRAMES = 24 << 20
# Chosen: a radio's own filter is flat to about this share of its rate on each side.
_MOST_PASS_SHARE = 0.4
# Derived: the band's rate over its half width. That is 2, and the rest is for the filter's transition.
_RATE_RATIO = 2.4
# Derived: the range of a 16-bit converter, so that no alias shows.
_ATTENUATION_DB = 96
# Derived: a signal that is wider than this on each side has no audio.
_WIDEST_AUDIO_HZ = 10e3
# Chosen: any few samples load a kernel.
_WARM_UP_FRAMES = 16


def wanted_band(signals: tuple[str, ...], frequency_hz: float | None) -> tuple[float | None, float]:
    """The centre and half width that hold these signals."""
    if frequency_hz is not None:
        check_range("frequency", frequency_hz, 1, MOST_CENTER_HZ, "Hz")
        names = signals or signals_in_view(frequency_hz, 0) or SIGNALS
        return frequency_hz, max(SIGNALS[name].view_hz[1] for name in names)
    if not signals:
        return None, 0.0
    views = [SIGNALS[name].view_hz for name in signals]
    low_hz, high_hz = min(mid - half for mid, half in views), max(mid + half for mid, half in views)
    return (low_hz + high_hz) / 2, (high_hz - low_hz) / 2


@dataclass(frozen=True)
class Heard:
    """One piece from the radio, the wanted band in it, and the events that it completed."""

    piece: Piece
    band: Samples
    events: list[Event]


class Listener:
    """Decodes a radio, as `gmdss listen` does. Enter it with `with`, and iterate over it for events.

    Args:
        device: As `--device` takes it, such as "sim" or "soapy:driver=rtlsdr".
        signals: Keys of `SIGNALS`. The radio is tuned to their band.
        frequency_hz: Listen here, in place of the signals' usual channel.
        duration_s: Stop after this long.
        keep_samples: Hold the recent samples, so that `clip` can give those of an event.
        notify: Is told of overflows, clipping and reconnections, in words.

    Raises:
        RadioError: The radio cannot be opened or tuned.
        SettingError: An argument is out of range, or the signals lie too far apart.
    """

    def __init__(
        self,
        device: str,
        signals: Iterable[str] = (),
        *,
        frequency_hz: float | None = None,
        duration_s: float | None = None,
        keep_samples: bool = False,
        notify: Callable[[str], None] | None = None,
        **options: Unpack[ListenerKeywords],
    ) -> None:
        radio_options, self._decoder_options = split_options(options)
        self._asked, self._duration_s, self._keep_samples = check_signals(signals), duration_s, keep_samples
        if duration_s is not None:
            check_range("duration", duration_s, 1e-3, 1e9, "s")
        self._notify = notify or (lambda text: None)
        self._frequency_hz, self._half_width_hz = frequency_hz, 0.0
        if is_tunable(device) and (frequency_hz is not None or radio_options.center_hz is None):
            self._frequency_hz, self._half_width_hz = wanted_band(self._asked, frequency_hz)
        if self._half_width_hz > _WIDEST_BAND_HZ / 2:
            raise SettingError(
                f"{' and '.join(self._asked)} lie too far apart for one radio; listen to one band at a time"
            )
        self.reception = Reception(device, self._frequency_hz, self._half_width_hz, radio_options, notify)
        """The radio's stream. It has the `setting` that was made, and counts `overflows`."""
        self._kind, self._is_audio = self.reception.radio.kind, self.reception.radio.is_audio
        self._has_fixed_center = self.reception.radio.is_pipe or radio_options.center_hz is not None
        is_off_center = frequency_hz and abs(frequency_hz - self.reception.setting.center_hz) > 1
        if self.reception.radio.is_pipe and is_off_center:
            self._half_width_hz = wanted_band(self._asked, frequency_hz)[1]

    def __enter__(self) -> "Listener":
        try:
            self._begin(0)
            self._warm_up()
        except BaseException:
            self.reception.radio.close()
            raise
        self.reception.__enter__()
        try:
            self._begin(0)
        except BaseException:
            self.reception.__exit__()
            raise
        for note in self._decoder.notes:
            self._notify(note)
        self._say_what_is_out_of_view()
        return self

    def __exit__(self, *error: object) -> None:
        self.reception.__exit__()

    def __iter__(self) -> Iterator[Event]:
        return (event for heard in self.steps() for event in heard.events)

    def stop(self) -> None:
        """End the iteration, after what has already come. Any thread or signal handler may call this."""
        self.reception.stop()

    @property
    def signals(self) -> tuple[str, ...]:
        """Those that are sought all the time."""
        return self._decoder.signals

    @property
    def rejections(self) -> Counter[str]:
        """How many candidates were turned down, by signal and reason."""
        return self._earlier_rejections + self._decoder.rejections

    def steps(self) -> Iterator[Heard]:
        """Each block from the radio: its `piece`, the wanted `band` in it, and the `events` that it ended."""
        timeline, last = Timeline(self.reception.setting.rate_hz), None

        def told(piece: Piece, band: Samples, events: list[Event]) -> Heard:
            return Heard(piece, band, [replace(event, utc=timeline.utc(event)) for event in events])

        nothing = self._band.get(0, 0)
        for piece in self.reception.pieces_and_ticks(self._duration_s):
            if piece is None:
                if last and (events := self._stream.process(nothing)):
                    yield told(last, nothing, events)
                continue
            if last and piece.first - self._next_frame > _LONGEST_FILL_S * self.reception.setting.rate_hz:
                # Their samples are about to go.
                yield told(last, nothing, self._stream.finish())
                self._begin(piece.first)
            timeline.add(piece)
            last = replace(piece, samples=piece.samples[:0])
            events = self._fill_gap(piece.first - self._next_frame)
            band, found = self._decode(piece.samples)
            self._next_frame = piece.first + len(piece.samples)
            yield told(piece, band, events + found)
        if last:
            yield told(last, nothing, self._stream.finish())

    def clip(self, event: Event) -> Clip:
        """The samples about an event that has just come, as far as they are still held."""
        start_s, stop_s = (time_s - self._start_s for time_s in Clip.span_s(event))
        start = max(round(start_s * self.band_rate_hz), self._band.start)
        samples = self._band.get(start, round(stop_s * self.band_rate_hz)).copy()
        if self._kind == "either" and event.offset_hz is None and len(samples):
            samples = max(np.real(samples), np.imag(samples), key=lambda channel: channel.std()).copy()
        return Clip(
            event, samples, self.band_rate_hz, self.band_center_hz, self._start_s + start / self.band_rate_hz
        )

    def _begin(self, frame: int) -> None:
        setting = self.reception.setting
        self.band_center_hz = self._frequency_hz or setting.center_hz or None
        self.band_rate_hz, self._front = setting.rate_hz, None
        if self._kind == "iq":
            self._front = self._new_front()
            self.band_rate_hz = self._front.output_rate_hz
        elif self._kind == "either":
            self.band_center_hz = setting.center_hz or None
        self._start_s, self._next_frame = frame / setting.rate_hz, frame
        self._band = History(np.float32 if self._is_audio else np.complex64)
        self._earlier_rejections = self.rejections if frame else Counter()
        self._decoder = self._new_decoder()
        # A radio that drops out stalls too.
        self._stream = Impatient(self._decoder, self.band_rate_hz, self._start_s)
        longest_s = max((SIGNALS[name].longest_s for name in self.signals), default=0.0)
        self._kept = min(round((longest_s + _KEPT_MARGIN_S) * self.band_rate_hz), _MOST_KEPT_FRAMES)

    def _new_front(self) -> Downconverter:
        setting = self.reception.setting

        def front(offset_hz: float, half_hz: float) -> Downconverter:
            half_hz = min(half_hz or setting.rate_hz, _MOST_PASS_SHARE * setting.rate_hz)
            return Downconverter(
                setting.rate_hz, offset_hz, half_hz, _RATE_RATIO * half_hz, attenuation_db=_ATTENUATION_DB
            )

        offset_hz = (self.band_center_hz or 0) - setting.center_hz
        narrow = front(offset_hz, self._half_width_hz)
        if self._has_fixed_center and abs(offset_hz) + narrow.output_rate_hz / 2 > setting.rate_hz / 2:
            # Shifted, the far edge of the sampled band would come in at the near one, on a false frequency.
            self.band_center_hz = setting.center_hz or None
            return front(0.0, 0.0)
        return narrow

    def _say_what_is_out_of_view(self) -> None:
        """With --frequency, the user has said where the signal is."""
        if self._kind != "iq" or not self.band_center_hz or self._frequency_hz is not None:
            return
        in_view = signals_in_view(self.band_center_hz, self.band_rate_hz) or ()
        for name in self._asked:
            if name not in in_view:
                self._notify(
                    f"no usual channel of {name} lies in view of {self.band_center_hz / 1e6:.7g} MHz; it is "
                    "sought there anyway"
                )

    def _new_decoder(self) -> Decoder:
        return Decoder(
            self.band_rate_hz,
            center_hz=self.band_center_hz,
            kind=self._kind,
            signals=self._asked,
            start_s=self._start_s,
            live=True,
            **self._decoder_options,
        )

    def _warm_up(self) -> None:
        """Load or compile the kernels before samples start to queue."""
        for name in self._decoder.sought:
            example = SIGNALS[name].example(name)
            samples = generate_samples(
                example, audio=self._is_audio and example.half_width_hz < _WIDEST_AUDIO_HZ, cn0_dbhz=60
            )
            # What is cut short gets the second tries.
            for part in (samples, samples[: len(samples) // 2]):
                decode_samples(part, example.default_rate_hz, signals=[name])
        if self._front:
            self._front.process(np.zeros((_WARM_UP_FRAMES, 2), np.uint8))

    def _fill_gap(self, frames: int) -> list[Event]:
        if not frames:
            return []
        return self._decode(np.zeros(frames, np.float32 if self._is_audio else np.complex64))[1]

    def _decode(self, samples: Samples) -> tuple[Samples, list[Event]]:
        if self._kind == "either":
            band = to_complex(samples)
            block = band.view(np.float32).reshape(-1, 2)
        else:
            band = block = self._front.process(samples) if self._front else samples
        if self._keep_samples:
            self._band.append(band)
            self._band.forget_before(self._band.stop - self._kept)
        return band, self._stream.process(block) if len(block) else []


def listen(
    device: str,
    signals: Iterable[str] = (),
    *,
    frequency_hz: float | None = None,
    duration_s: float | None = None,
    keep_samples: bool = False,
    notify: Callable[[str], None] | None = None,
    **options: Unpack[ListenerKeywords],
) -> Iterator[Event]:
    """Yield a radio's events as they happen. The arguments are those of `Listener`."""
    with Listener(
        device,
        signals,
        frequency_hz=frequency_hz,
        duration_s=duration_s,
        keep_samples=keep_samples,
        notify=notify,
        **options,
    ) as listener:
        yield from listener
