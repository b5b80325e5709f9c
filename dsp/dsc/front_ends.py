"""The three ways from a stream to a call's two tones: MF/HF, VHF audio and VHF IQ.

Each front end narrows the stream to the band that it watches, searches a stretch of that band for the
phasing, and cuts out the tones of a find. All later stages are the same for the three.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..arrays import Complexes, Floats
from ..downconverter import Downconverter
from ..fir import COARSE_ATTENUATION_DB, DEEP_ATTENUATION_DB
from ..floors import nonzero
from ..notch import remove_tones, steady_lines_hz
from . import phase_modulation
from .gate import busy_span_hz
from .modulator import HF, VHF, Keying
from .phase_modulation import Carrier, by_discriminator, by_projection, find_carriers, tones_of_audio
from .search import HF_WIDTH_HZ, Find, search_hf, search_vhf

# Chosen: the centres that are watched in MF/HF audio. They fill a single-sideband receiver's passband.
HF_AUDIO_SPAN_HZ = (380.0, 2820.0)
# Tuned on `speed:audio`: the MF/HF band's sample rate over its half width. Nearer to 2 needs a long filter,
# and higher makes the search dearer.
_HF_RATE_FACTOR = 2.4
# Tuned on `sensitivity:dsc`: half the width of one MF/HF call's channel. Narrower smears the bits.
_HF_PASS_HZ = 200
# Chosen: that channel has closed before the nearer tone of the next one, 415 Hz away.
_HF_STOP_HZ = 380
# Chosen: eight samples a bit, between which the detector interpolates.
_HF_RATE_HZ = 800
# Tuned on tests/flowgraphs/test_dsc.py: before a search, a steady carrier is followed over about twice this.
# Shorter takes part of the call with it, and longer leaves some of a carrier that wanders.
_SEARCH_NOTCH_S = 0.3
# Tuned on tests/flowgraphs/test_dsc.py: the same before reading, which has more samples and must harm less.
_READING_NOTCH_S = 0.6
# Tuned on tests/flowgraphs/test_dsc.py: two lines are a call's own tones if they are one shift apart, within
# this. Narrower takes the tones of a poor transmitter for carriers.
_SHIFT_TOLERANCE_HZ = 6
# Tuned on `speed:wide`: the VHF band's sample rate over its half width, as for MF/HF.
_VHF_RATE_FACTOR = 2.6
# Chosen: that band's filter has closed at this many half widths, so that the next channel stays out.
_VHF_STOP_FACTOR = 1.35

_AudioMethod = Callable[[Complexes, float], tuple[Floats, float]]
_BOTH_METHODS = (by_projection, by_discriminator)


@dataclass(frozen=True)
class Baseband:
    """A call's two tones about 0 Hz."""

    samples: Complexes
    rate_hz: float
    carrier_hz: float = 0.0
    """How far a VHF carrier lies from where it was found."""


class FrontEnd(Protocol):
    keying: Keying
    converter: Downconverter
    """From the stream to the band that is watched. The methods take samples of that band."""
    hop_bits: int
    """How far one search moves on from the last."""
    apart_hz: float
    """Calls closer than this are one call."""

    def search(self, samples: Complexes, stop: int) -> list[Find]:
        """Where a phasing may start, before sample `stop`."""
        ...

    def basebands(self, samples: Complexes, find: Find) -> Iterator[Baseband]:
        """Versions of the call's tones, to be tried in turn."""
        ...


class HfFrontEnd:
    """MF/HF, as audio or as IQ. A call's centre may lie up to `watch_hz` from `center_hz`."""

    keying = HF
    # Tuned on `speed:audio`: each search also covers one phasing beyond its hop, so shorter hops cost more.
    # Longer ones delay the events.
    hop_bits = 220
    # Chosen: more than a shift, so that a match on one tone alone is the same call; less than a channel.
    apart_hz = 300.0

    def __init__(self, rate_hz: float, center_hz: float, watch_hz: float) -> None:
        self._watch_hz = watch_hz
        pass_hz = watch_hz + HF_WIDTH_HZ / 2
        self.converter = Downconverter(
            rate_hz, center_hz, pass_hz, _HF_RATE_FACTOR * pass_hz, attenuation_db=DEEP_ATTENUATION_DB
        )

    def search(self, samples: Complexes, stop: int) -> list[Find]:
        rate_hz = self.converter.output_rate_hz
        if self._watch_hz > HF_WIDTH_HZ:
            span_hz = busy_span_hz(samples, rate_hz, self._watch_hz)
        else:
            # A narrow band may hold nothing but the call, and so no floor to set it against.
            span_hz = (-self._watch_hz, self._watch_hz)
        if span_hz is None:
            return []
        cleaned = remove_tones(samples, rate_hz, _steady_carriers_hz(samples, rate_hz), _SEARCH_NOTCH_S)
        return search_hf(cleaned, rate_hz, stop, span_hz)

    def basebands(self, samples: Complexes, find: Find) -> Iterator[Baseband]:
        band_rate_hz = self.converter.output_rate_hz
        channel = Downconverter(
            band_rate_hz, find.offset_hz, _HF_PASS_HZ, _HF_RATE_HZ, _HF_STOP_HZ, DEEP_ATTENUATION_DB
        )
        narrow = channel.whole(samples)
        rate_hz = channel.output_rate_hz
        if carriers_hz := _steady_carriers_hz(narrow, rate_hz):
            yield Baseband(remove_tones(narrow, rate_hz, carriers_hz, _READING_NOTCH_S), rate_hz)
        yield Baseband(narrow, rate_hz)


def _steady_carriers_hz(samples: Complexes, rate_hz: float) -> list[float]:
    """Steady lines, but for a pair one shift apart: those are a call keyed between two oscillators."""
    lines_hz = steady_lines_hz(samples, rate_hz)

    def has_partner(line_hz: float) -> bool:
        return any(abs(abs(line_hz - other_hz) - HF.shift_hz) < _SHIFT_TOLERANCE_HZ for other_hz in lines_hz)

    return [line_hz for line_hz in lines_hz if not has_partner(line_hz)]


class VhfAudioFrontEnd:
    """The audio of a VHF receiver. Its tones do not move with the tuning, so only the time is unknown."""

    keying = VHF
    # Tuned on `speed:audio`: shorter hops cost more, and longer ones delay the events.
    hop_bits = 700
    # Chosen: every find has the offset 0, so any distance makes them all one channel.
    apart_hz = 1.0

    def __init__(self, rate_hz: float) -> None:
        self.converter = tones_of_audio(rate_hz)

    def search(self, samples: Complexes, stop: int) -> list[Find]:
        return search_vhf(samples, self.converter.output_rate_hz, stop)

    def basebands(self, samples: Complexes, find: Find) -> Iterator[Baseband]:
        yield Baseband(samples, self.converter.output_rate_hz)


class VhfIqFrontEnd:
    """A phase-modulated carrier up to `watch_hz` from `center_hz`. `is_coarse` is for 8-bit samples."""

    keying = VHF
    # Tuned on `sensitivity:dsc` and `speed:wide`: a carrier is sought in a hop's mean spectrum, so a hop much
    # longer than a call buries it. Shorter hops cost more.
    hop_bits = 400
    apart_hz = phase_modulation.CARRIERS_APART_HZ

    def __init__(self, rate_hz: float, center_hz: float, watch_hz: float, is_coarse: bool = False) -> None:
        self._watch_hz = watch_hz
        attenuation_db = COARSE_ATTENUATION_DB if is_coarse else DEEP_ATTENUATION_DB
        pass_hz = watch_hz + phase_modulation.PASS_HZ
        self.converter = Downconverter(
            rate_hz,
            center_hz,
            pass_hz,
            _VHF_RATE_FACTOR * pass_hz,
            _VHF_STOP_FACTOR * pass_hz,
            attenuation_db,
        )

    def search(self, samples: Complexes, stop: int) -> list[Find]:
        carriers = self.carriers(samples)
        return [find for carrier in carriers for find in self.search_carrier(samples, stop, carrier)]

    def carriers(self, samples: Complexes) -> list[Carrier]:
        """Those that may hold a call, the strongest first."""
        return find_carriers(samples, self.converter.output_rate_hz, self._watch_hz)

    def search_carrier(self, samples: Complexes, stop: int, carrier: Carrier) -> list[Find]:
        """The finds in the first version of this carrier's tones that has any."""
        methods = (by_discriminator,) if carrier.is_strong else _BOTH_METHODS
        for baseband in self._basebands(samples, carrier.offset_hz, methods):
            decimation = self.converter.output_rate_hz / baseband.rate_hz
            if finds := search_vhf(baseband.samples, baseband.rate_hz, round(stop / decimation)):
                # The methods differ in gain, which must not decide how their finds are ranked.
                size = nonzero(float(np.sqrt(np.mean(np.abs(baseband.samples) ** 2))))
                return [
                    replace(
                        find,
                        sample=find.sample * decimation,
                        offset_hz=carrier.offset_hz + baseband.carrier_hz,
                        strength=find.strength / size,
                    )
                    for find in finds
                ]
        return []

    def basebands(self, samples: Complexes, find: Find) -> Iterator[Baseband]:
        return self._basebands(samples, find.offset_hz, _BOTH_METHODS)

    def _basebands(
        self, samples: Complexes, offset_hz: float, methods: Sequence[_AudioMethod]
    ) -> Iterator[Baseband]:
        channel = Downconverter(
            self.converter.output_rate_hz,
            offset_hz,
            phase_modulation.PASS_HZ,
            phase_modulation.LEAST_RATE_HZ,
            phase_modulation.STOP_HZ,
        )
        narrow = channel.whole(samples)
        for method in methods:
            audio, carrier_hz = method(narrow, channel.output_rate_hz)
            converter = tones_of_audio(channel.output_rate_hz)
            yield Baseband(converter.whole(audio), converter.output_rate_hz, carrier_hz)
