"""One record for each first-generation burst."""

import math
from dataclasses import replace

import numpy as np

from ...codec.beacon import BeaconMessage
from ...codec.beacon.correction import correct_hard
from ...codec.beacon.frame import LONG_BITS, SHORT_BITS
from ...codec.bits import Bits
from ...dsp.arrays import Floats
from ...dsp.beacon.metrology import BurstMeasurement, measure_burst, phase_trace
from ...dsp.beacon.tracking import RATE_HZ
from ...dsp.diagnosis.excerpt import Diagnosis, Keying, diagnose
from ...dsp.downconverter import Downconverter
from ...dsp.estimates import Estimate
from ...flowgraphs.common.events import Event
from ..results import Plot, Trace, limit_lines
from ..standards.beacons import BEACON_MASK
from .band import Band
from .masks import Emission, Mask, MaskReading, read_mask
from .observer import Clipping
from .records import Flaw, Observation
from .sightings import Sighting, about_its_carrier, outline_from
from .state import GAIN_CHANGE, Sensitivities, flaws_of, state_of

_LENGTHS = ("preamble", "transmission_time", "message_length")
SENSITIVITIES = Sensitivities(
    # The gain decides where a ramp reaches 90 %.
    level=("output_power", "carrier_rise_time", *_LENGTHS),
    linear=("phase_positive", "phase_negative", "rise_time", "fall_time", "symmetry"),
    unbroken=("bit_rate", "coding"),
    spectral=("spectrum_mask",),
)
GATES = ("s1", "s2", "s3")
_QUIET_S, _MARGIN_S = 0.2, 0.045
_SIGNAL_HALF_HZ, _MOST_REACH_HZ = 6e3, 38e3
# Noise changes one bit in 10^13 of a burst this strong, if it does not fade.
_SURE_DBHZ = 42.0
_SHEER_S = 0.15e-3
# The floors before and after a burst show a change in gain of this much, however narrow the passband.
_SHOWN_STEP_DB = 2.5
# A peak this far over the level is more like an AGC's attack than like a power amplifier's overshoot.
_ATTACK_DB = 4.0
# The two deviations lie about the plain carrier, at most this far to one side where each nearly holds.
_MOST_ASYMMETRY_RAD = 0.4
# Here a DC blocker whose tail was too faint to see turns the carrier against its sidebands. That moves the
# deviation by about as much as it makes the half-bits differ in size.
_NEAR_CENTRE_HZ = 1500.0
# With less noise on a half-bit than this, a burst that fits its bits shows that they were sent so.
_CLEAR_RAD = 0.2
_SHEER = "one end of the burst has no ramp, as when samples are lost there: record again"
_UNFINISHED = "the message breaks off before the carrier ends: the power drops out, or the capture is cut"
_MISFIT = "the burst does not keep to its bits, as when samples are lost or signals clash: record again"


def _mask_dbc(offsets_hz: Floats) -> Floats:
    edges_hz, levels = zip(*BEACON_MASK, strict=True)
    return np.array([0.0, *levels])[np.searchsorted(edges_hz, np.abs(offsets_hz), side="right")]


def message_of(sent: Bits, layout: str) -> BeaconMessage:
    return correct_hard(sent.resized(LONG_BITS if sent.length > 128 else SHORT_BITS), layout)


class BurstRecord:
    """Measures a burst that was sighted. Its plots are made only if they are asked for."""

    def __init__(self, seen: Sighting, band: Band, clipping: Clipping, layout: str) -> None:
        self._seen = seen = about_its_carrier(seen)
        self._band = band
        samples, self._first_s = band.excerpt(seen.start_s - _QUIET_S, seen.stop_s + _QUIET_S)
        start, stop = (
            round((time_s - self._first_s) * band.rate_hz) for time_s in (seen.start_s, seen.stop_s)
        )
        span = max(start, 0), min(stop, len(samples))
        assert seen.outline
        keying = Keying(span, seen.carrier_hz, _SIGNAL_HALF_HZ)
        diagnosis = diagnose(samples, band.rate_hz, keying, band.radio)
        self._measured, self._zero_s = self._measure(diagnosis)
        if abs(keying.offset_hz - band.tuning_hz) < _NEAR_CENTRE_HZ:
            diagnosis = replace(diagnosis, left_share=max(diagnosis.left_share, self._measured.imbalance))
        values = self._placed(self._measured.values, diagnosis)
        carrier_hz = values["carrier_hz"].value - band.shift_hz
        emission = Emission(span, carrier_hz, self._measured.power, seen.outline.first_bit_s - seen.start_s)
        self.mask: MaskReading | None = read_mask(
            diagnosis, band, emission, Mask(_mask_dbc, holds_peaks=True)
        )
        values |= state_of(diagnosis, band) | (self.mask.values if self.mask else {})
        self.observation = Observation(
            "beacon",
            "burst",
            seen.start_s,
            seen.stop_s - seen.start_s,
            values,
            self._facts(layout),
            self._flaws(diagnosis, clipping.touches(seen.start_s, seen.stop_s)),
        )

    def _measure(self, diagnosis: Diagnosis) -> tuple[BurstMeasurement, float]:
        seen, rate_hz = self._seen, self._band.rate_hz
        low_hz, high_hz = self._band.true_part_hz(diagnosis.passband_hz)
        reach_hz = max(min(seen.offset_hz - low_hz, high_hz - seen.offset_hz), 0.01 * rate_hz, 1000)
        # Another beacon may be on the air, so the band is no wider than an edge needs.
        clear_hz = [max(0.6 * distance, 2000) for distance in seen.neighbours_hz if distance > 2500]
        self._reach_hz = reach_hz = min(reach_hz, _MOST_REACH_HZ, *clear_hz)
        first = max(round((seen.start_s - _MARGIN_S - self._first_s) * rate_hz), 0)
        stop = round((seen.stop_s + _MARGIN_S - self._first_s) * rate_hz)
        channel = Downconverter(rate_hz, seen.offset_hz, 0.92 * reach_hz, RATE_HZ, 1.08 * reach_hz)
        samples, zero_s = channel.whole(diagnosis.samples[first:stop]), self._first_s + first / rate_hz
        return measure_burst(samples, channel.output_rate_hz, reach_hz, outline_from(seen, zero_s)), zero_s

    def _placed(self, measured: dict[str, Estimate], diagnosis: Diagnosis) -> dict[str, Estimate]:
        """In the stream's time and frequency, and with what the radio's offsets may have left."""
        values, shift_hz, left = (
            dict(measured),
            self._seen.offset_hz + self._band.shift_hz,
            diagnosis.left_share,
        )
        for name, value in measured.items():
            if name in ("start", "stop", "first_bit"):
                values[name] = value.scaled(1, self._zero_s)
            elif name in GATES:
                # A phase error of `left` at each end of a gate of 0.1 s.
                values[name] = value.scaled(1, shift_hz).widened(3 * left)
            elif name.startswith("phase_"):
                values[name] = value.widened(2 * left)
            elif name.startswith("output_power"):
                values[name] = value.widened(8.7 * left)
        assert self._seen.outline
        values["carrier_hz"] = values.get("s1", Estimate(shift_hz + self._seen.outline.offset_hz, 30))
        values["cn0_dbhz"] = Estimate(round(self._measured.cn0_dbhz, 1))
        values["reach_hz"] = Estimate(round(self._reach_hz))
        return values

    def _facts(self, layout: str) -> dict[str, object]:
        assert self._seen.outline
        bits = self._seen.outline.bits
        is_inverted = sum(bits[:15]) < 8
        read = Bits.of(bit ^ is_inverted for bit in bits)
        is_confirmed = self._measured.fits and self._measured.track.noise < _CLEAR_RAD
        facts = _bit_facts(read if is_confirmed else self._seen.received or read, read, layout)
        sizes = self._measured.track.flat_sizes
        weakest_db = 20 * math.log10(float(np.quantile(sizes, 0.05) / (np.median(sizes) + 1e-30)) + 1e-9)
        facts |= {"inverted": is_inverted, "sure": self._measured.cn0_dbhz + weakest_db > _SURE_DBHZ}
        return facts | ({"lines": self.mask.lines} if self.mask and self.mask.lines else {})

    def _flaws(self, diagnosis: Diagnosis, is_clipped: bool) -> tuple[Flaw, ...]:
        measured, names = self._measured, SENSITIVITIES
        flaws = flaws_of(diagnosis, names, is_clipped, self._has_slip(), self._may_be_gain(diagnosis))
        if self._has_one_sheer_end():
            flaws.append(Flaw(_SHEER, worsens=(*_LENGTHS, "coding"), is_accident=True))
        # A fall in gain looks like the burst's end.
        if diagnosis.gain_change_db and not self._has_all_bits():
            flaws.append(Flaw(GAIN_CHANGE, worsens=("coding",), is_accident=True))
        if "stop" not in measured.values and not self._has_all_bits():
            flaws.append(Flaw(_UNFINISHED, worsens=("coding",), flatters=("output_power",), is_accident=True))
        if not measured.fits:
            spoiled = names.level + names.linear + names.unbroken + ("s2", "s3")
            flaws.append(Flaw(_MISFIT, spoiled, names.spectral, is_accident=True))
        return tuple(flaws)

    def _has_all_bits(self) -> bool:
        return len(self._measured.track.outline.bits) in (SHORT_BITS, LONG_BITS)

    def _has_slip(self) -> bool:
        """A loss that takes the first bits makes its jump where the deviations begin."""
        jumps_at_first_bit = abs(self._measured.track.asymmetry.value) > _MOST_ASYMMETRY_RAD
        return bool(self._measured.slips_s) or (jumps_at_first_bit and not self._has_all_bits())

    def _may_be_gain(self, diagnosis: Diagnosis) -> bool:
        """A step in the level is the beacon's own if the floor would have shown it."""
        low, high = (self._measured.values[f"output_power_{end}"].value for end in ("low", "high"))
        has_floors = len(diagnosis.quiet) == 2 and diagnosis.noise_density and not diagnosis.is_coarse
        if not has_floors and self._overshoot_db() > _ATTACK_DB:
            return True
        return self._measured.has_gain_step and not (has_floors and high - low > _SHOWN_STEP_DB)

    def _overshoot_db(self) -> float:
        values = self._measured.values
        return values.get("peak_power", values["output_power"]).value - values["output_power"].value

    def _has_one_sheer_end(self) -> bool:
        values = self._measured.values
        ramps = [values[name] for name in ("carrier_rise_time", "carrier_fall_time") if name in values]
        if len(ramps) < 2:
            return False
        quick, slow = sorted(ramps, key=lambda ramp: ramp.value)
        return quick.value < max(_SHEER_S, 2 * quick.uncertainty) and slow.value > 2 * max(
            quick.value, _SHEER_S
        )

    def plots(self) -> tuple[Plot, ...]:
        measured, track = self._measured, self._measured.track
        zero_s = track.outline.start_s
        (times_s, power), (phase_s, phase) = measured.traces["power"], phase_trace(track)
        times_ms, phase_ms = 1e3 * (times_s - zero_s), 1e3 * (phase_s - zero_s)
        fields = [(1, "sync"), (25, "PDF-1"), (86, "BCH-1"), (107, "PDF-2"), (133, "BCH-2")]
        fields = fields if len(track.levels) > 256 else fields[:3]
        marks = tuple(
            (1e3 * (track.first_bit_s - zero_s + (bit - 1) * 2 * track.half_s), name) for bit, name in fields
        )
        bounds = (-1.2, -1.0, 1.0, 1.2)
        phases = (Trace("phase", phase_ms, phase), *limit_lines(phase_ms, *bounds))
        powers = (Trace("power", times_ms, power), *limit_lines(times_ms, 0.1, 0.9))
        plots = [
            Plot("Phase", "time (ms)", "phase (rad)", phases, (-1.8, 1.8), marks),
            Plot("Power envelope", "time (ms)", "power (share)", powers),
        ]
        if "rising" in measured.traces:
            edges = [
                Trace(name, 1e6 * measured.traces[name][0], measured.traces[name][1])
                for name in ("rising", "falling")
            ]
            traces = (*edges, *limit_lines(edges[0].x, *bounds))
            plots.append(Plot("Mean phase edges", "time (µs)", "phase (rad)", traces, (-1.8, 1.8)))
        return tuple(plots)


def _bit_facts(sent: Bits, read: Bits, layout: str) -> dict[str, object]:
    """`sent` is as it was heard; `read` may hold a decoder's corrections."""
    message = message_of(read, layout)
    facts: dict[str, object] = {"bits": "".join(map(str, sent))}
    if read != sent:
        facts["decoded"] = "".join(map(str, read))
    return facts | ({} if message.is_damaged else {"hex_id": message.hex_id})


def keying_record(seen: Sighting, band: Band) -> Observation:
    """Of a carrier that stays on, or a keying that gave no bits."""
    values = {
        "carrier_hz": Estimate(seen.offset_hz + band.shift_hz, 50),
        "output_power": Estimate(10 * math.log10(seen.power + 1e-30), 1),
        "start": Estimate(seen.start_s, 0.005),
    }
    kind = "carrier" if seen.is_long else "unread"
    return Observation("beacon", kind, seen.start_s, seen.stop_s - seen.start_s, values, {"cut": seen.is_cut})


def audio_record(event: Event, layout: str) -> Observation:
    """The little that an FM receiver's audio shows."""
    assert isinstance(event.message, BeaconMessage)
    first_bit_s, bit_rate = (float(str(event.details[key])) for key in ("first_bit_s", "bit_rate"))
    values = {"bit_rate": Estimate(bit_rate, 0.15), "start": Estimate(first_bit_s - 0.16, 0.002)}
    sent, bits = Bits.from_hex(str(event.details["received_hex"])), event.message.bits
    read = Bits.of([*bits, *list(sent)[bits.length :]])
    facts = _bit_facts(sent, read, layout) | {"inverted": False, "sure": False}
    return Observation("beacon", "burst", event.time_s, event.duration_s, values, facts)
