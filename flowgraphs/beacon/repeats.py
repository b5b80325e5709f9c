"""Reads a burst together with the recent ones that could not be read either."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...codec.beacon.frame import FIRST_BLOCK
from ...dsp.arrays import Complexes
from ...dsp.beacon.combining import FaintBurst, Sum, isolate
from ...dsp.beacon.iq_demodulator import BEFORE_S, demodulate_iq
from ...dsp.beacon.soft_bits import SoftBurst

_KEPT_S, _MOST_KEPT, _MOST_COMBINED = 400.0, 200, 8
_SAME_BURST_S, _SAME_BEACON_HZ = 0.4, 300.0
# In standard deviations. Beyond these, the bursts are of two beacons, or hold two positions.
_MOST_DISAGREEMENT_FIRST, _MOST_DISAGREEMENT_SECOND = 3.5, 2.8


@dataclass(frozen=True)
class _Kept:
    burst: FaintBurst
    time_s: float
    offset_hz: float


class Repeats:
    def __init__(self) -> None:
        self._kept: list[_Kept] = []

    def readings(
        self, samples: Complexes, rate_hz: float, start_s: float, candidate_s: float, offset_hz: float
    ) -> Iterator[SoftBurst]:
        """As `demodulate_iq`, for samples from the time `start_s` about `offset_hz`. The burst is kept."""
        time_s = start_s + candidate_s
        self._kept = [kept for kept in self._kept[-_MOST_KEPT:] if kept.time_s > time_s - _KEPT_S]
        if not (burst := isolate(samples, rate_hz, candidate_s)):
            return
        earlier = [kept for kept in reversed(self._kept) if kept.time_s < time_s - _SAME_BURST_S]
        near = [kept for kept in earlier if abs(kept.offset_hz - offset_hz) < _SAME_BEACON_HZ]
        if all(abs(kept.offset_hz - offset_hz) > _SAME_BEACON_HZ for kept in self._kept[len(earlier) :]):
            self._kept.append(_Kept(burst, time_s, offset_hz))
        # A moving radio or satellite shifts the frequency between bursts.
        for group in [near, earlier][not near : 1 + (len(near) < len(earlier))]:
            total = Sum(burst, [kept.burst for kept in group[: _MOST_COMBINED - 1]], rate_hz)
            if total.count > 1:
                yield from _read(total, burst, rate_hz, candidate_s - BEFORE_S)


def _read(total: Sum, newest: FaintBurst, rate_hz: float, late_s: float) -> Iterator[SoftBurst]:
    carrier = newest.carrier
    for reading in demodulate_iq(total.samples, rate_hz, BEFORE_S):
        if total.disagreement(reading, slice(FIRST_BLOCK.last)) > _MOST_DISAGREEMENT_FIRST:
            continue
        llrs = reading.bits.llrs.copy()
        if total.disagreement(reading, slice(FIRST_BLOCK.last, None)) > _MOST_DISAGREEMENT_SECOND:
            llrs[FIRST_BLOCK.last :] *= 1e-3
        yield replace(
            reading,
            bits=replace(reading.bits, llrs=llrs),
            first_bit_s=reading.first_bit_s + late_s,
            offset_hz=carrier.offset_hz + carrier.drift_hz_s * (reading.first_bit_s - carrier.at_s),
            drift_hz_s=carrier.drift_hz_s,
            cn0_dbhz=reading.cn0_dbhz and reading.cn0_dbhz - total.gain_db,
            combined=total.count,
        )
