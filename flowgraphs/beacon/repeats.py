"""Reads a burst together with the recent ones that could not be read either."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...codec.beacon.frame import FIRST_BLOCK
from ...dsp.beacon.combining import FaintBurst, Sum, isolate
from ...dsp.beacon.iq_demodulator import BEFORE_S, demodulate_iq
from ...dsp.beacon.iq_finder import Channel
from ...dsp.beacon.soft_bits import SoftBurst

# Chosen: eight bursts gain up to 9 dB, and fainter ones than that are not found by the search.
_MOST_COMBINED = 8
# Derived: that many periods of 50 s.
_KEPT_S = 400.0
# Chosen: it bounds the memory, at about 0.1 MB for each burst.
_MOST_KEPT = 200
# Derived: a short burst lasts 0.44 s, so candidates nearer in time than this are of one burst.
_SAME_BURST_S = 0.4
# Chosen: candidates this near in frequency are tried as one beacon's first. It is a tenth of a channel.
_SAME_BEACON_HZ = 300.0
# Tuned on tests/flowgraphs/test_combining.py: in standard deviations. Beyond this, the first blocks are of
# two beacons. Higher can blend two identities; lower loses true sums.
_MOST_DISAGREEMENT_FIRST = 3.5
# Tuned on tests/flowgraphs/test_combining.py: the same for the second blocks, which then hold two positions.
_MOST_DISAGREEMENT_SECOND = 2.8
# Chosen: such a block keeps its signs, but with too little weight to be accepted.
_DISPUTED_WEIGHT = 1e-3


@dataclass(frozen=True)
class _Kept:
    burst: FaintBurst
    time_s: float
    offset_hz: float


class Repeats:
    """The unread bursts of one stream."""

    def __init__(self) -> None:
        self._kept: list[_Kept] = []

    def readings(self, channel: Channel) -> Iterator[SoftBurst]:
        """As `Channel.readings`, but of its burst added to earlier ones. The burst is kept for later ones."""
        time_s = channel.start_s + channel.candidate_s
        self._kept = [kept for kept in self._kept[-_MOST_KEPT:] if kept.time_s > time_s - _KEPT_S]
        burst = isolate(channel.samples, channel.rate_hz, channel.candidate_s)
        if burst is None:
            return
        offset_hz = channel.candidate.offset_hz
        earlier = [kept for kept in reversed(self._kept) if kept.time_s < time_s - _SAME_BURST_S]
        simultaneous = self._kept[len(earlier) :]
        if all(abs(kept.offset_hz - offset_hz) > _SAME_BEACON_HZ for kept in simultaneous):
            self._kept.append(_Kept(burst, time_s, offset_hz))
        for group in _groups(earlier, offset_hz):
            total = Sum(burst, [kept.burst for kept in group[: _MOST_COMBINED - 1]], channel.rate_hz)
            if total.count > 1:
                yield from _read(total, burst, channel)


def _groups(earlier: list[_Kept], offset_hz: float) -> Iterator[list[_Kept]]:
    """Those near this frequency; and then all, as a moving radio or satellite shifts it between bursts."""
    near = [kept for kept in earlier if abs(kept.offset_hz - offset_hz) < _SAME_BEACON_HZ]
    if near:
        yield near
    if len(near) < len(earlier):
        yield earlier


def _read(total: Sum, newest: FaintBurst, channel: Channel) -> Iterator[SoftBurst]:
    """Readings of the sum, with the time, frequency and C/N0 of the newest burst."""
    first_block, second_block = slice(FIRST_BLOCK.last), slice(FIRST_BLOCK.last, None)
    sum_start_s = channel.candidate_s - BEFORE_S
    for reading in demodulate_iq(total.samples, channel.rate_hz, BEFORE_S):
        if total.disagreement(reading, first_block) > _MOST_DISAGREEMENT_FIRST:
            continue
        llrs = reading.bits.llrs.copy()
        if total.disagreement(reading, second_block) > _MOST_DISAGREEMENT_SECOND:
            llrs[second_block] *= _DISPUTED_WEIGHT
        yield replace(
            reading,
            bits=replace(reading.bits, llrs=llrs),
            first_bit_s=reading.first_bit_s + sum_start_s,
            offset_hz=newest.carrier.frequency_hz(reading.first_bit_s),
            drift_hz_s=newest.carrier.drift_hz_s,
            cn0_dbhz=None if reading.cn0_dbhz is None else reading.cn0_dbhz - total.gain_db,
            combined=total.count,
        )
