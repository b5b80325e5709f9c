"""One record for each first-generation burst."""

import math
from dataclasses import replace

import numpy as np

from ...codec.beacon import BeaconMessage
from ...codec.beacon.correction import correct_hard
from ...codec.beacon.frame import LONG_BITS, SHORT_BITS
from ...codec.bits import Bits
from ...dsp.arrays import Floats
from ...dsp.beacon.metrology import BurstMeasurement, measure_burst
from ...dsp.beacon.tracking import RATE_HZ
from ...dsp.diagnosis.excerpt import Diagnosis, Keying, diagnose
from ...dsp.downconverter import Downconverter
from ...dsp.estimates import Estimate
from ...dsp.floors import nonzero
from ...flowgraphs.beacon.event import BeaconEvent
from ..results import Plot
from ..standards.beacons import BEACON_MASK
from .band import Band
from .burst_plots import burst_plots
from .mask_spectra import Emission, Mask
from .masks import MaskReading, read_mask
from .observer import Clipping
from .records import Flaw, Observation
from .sightings import Sighting, about_its_carrier, outline_from
from .state import DB_PER_SHARE, GAIN_CHANGE, Sensitivities, flaws_of, state_of

_LENGTHS = ("preamble", "transmission_time", "message_length")
SENSITIVITIES = Sensitivities(
    # The gain decides where a ramp reaches 90 %.
    level=("output_power", "carrier_rise_time", "carrier_fall_time", *_LENGTHS),
    linear=("phase_positive", "phase_negative", "rise_time", "fall_time", "symmetry"),
    unbroken=("bit_rate", "coding"),
    spectral=("spectrum_mask",),
)
GATES = ("s1", "s2", "s3")
# Chosen: the radio's flaws are read from this much quiet on each side. Users are asked to leave 0.3 s.
_QUIET_S = 0.2
# Chosen: the burst is measured with this much on each side, which holds a ramp far slower than is allowed.
_MARGIN_S = 0.045
# Chosen: nearly all of a burst's power lies this near its carrier.
_SIGNAL_HALF_HZ = 6e3
# Chosen: the channel's reach on each side of the carrier. This much leaves the quickest legal edge sharp.
_MOST_REACH_HZ = 38e3
# Chosen: at the edge of a passband the channel still has this reach, which lets the bits through.
_LEAST_REACH_HZ = 1000
# Chosen: the channel reaches at least this share of the rate, which keeps its filter short.
_LEAST_REACH_SHARE = 0.01
# Chosen: the channel ends this far along the way to another beacon's carrier.
_NEIGHBOUR_SHARE = 0.6
# Chosen: a neighbour never narrows the channel below this, where the edges would be lost.
_LEAST_CLEAR_HZ = 2000
# Chosen: a line that is nearer than this may be the burst's own sideband.
_LEAST_NEIGHBOUR_HZ = 2500
# Chosen: the channel filter's slope lies evenly about the reach: it begins at this share of it.
_PASS_SHARE = 0.92
# Chosen: that slope ends at this share of the reach.
_STOP_SHARE = 1.08
# Derived: a phase error of x at each end of a gate of 0.1 s is 2 x / (2 pi 0.1 s), or about 3 x Hz.
_GATE_HZ_PER_RAD = 3
# Chosen: the uncertainty of a burst's carrier where no gate could be read.
_OUTLINE_ERROR_HZ = 30
# Chosen: the uncertainty of a keying that gave no bits, whose frequency is only that of the search.
_KEYING_ERROR_HZ = 50
# Chosen: the uncertainty of such a keying's start: the longest legal ramp.
_KEYING_ERROR_S = 0.005
# Chosen: the uncertainty of the bit rate that the decoder reads from audio, in bits a second.
_AUDIO_RATE_ERROR = 0.15
# Chosen: audio shows no ramp, so the start is as uncertain as the preamble's tolerance of 1.6 ms.
_AUDIO_START_ERROR_S = 0.002
# ETS 300 066 clause 8.4: the plain carrier before the first bit.
_PREAMBLE_S = 0.16
# C/S T.001: a message begins with this many ones.
_BIT_SYNC_BITS = 15
# Derived: half-way between a short message's 112 bits and a long one's 144.
LEAST_LONG_BITS = 128
# Derived: noise changes one bit in 10^13 of a burst this strong, if it does not fade.
_SURE_DBHZ = 42.0
# Chosen: a fade is judged by the half-bit that this share of them are weaker than.
_FADE_QUANTILE = 0.05
# Chosen: a fade to nothing reads as -180 dB, which keeps the logarithm finite.
_DEEPEST_FADE = 1e-9
# Tuned on `verdicts`: a ramp shorter than this may be a cut. Lower fails a burst whose end was lost, higher
# doubts quick ramps.
_SHEER_S = 0.15e-3
# Tuned on `verdicts`: the floors before and after a burst show a change in gain of this much, however narrow
# the passband. Lower blames the beacon for the radio's step.
_SHOWN_STEP_DB = 2.5
# Tuned on `verdicts`: a peak this far over the level is more like an AGC's attack than like a power
# amplifier's overshoot. Higher blames the beacon for the AGC.
_ATTACK_DB = 4.0
# Tuned on `verdicts`: the two deviations lie about the plain carrier, at most this far to one side where each
# nearly holds. Higher misses a loss that takes the first bits.
_MOST_ASYMMETRY_RAD = 0.4
# Tuned on `verdicts`: here a DC blocker whose tail was too faint to see turns the carrier against its
# sidebands. That moves the deviation by about as much as it makes the half-bits differ in size. Lower leaves
# that error out of the uncertainty.
_NEAR_CENTRE_HZ = 1500.0
# Chosen: with less noise on a half-bit than this, a burst that fits its bits shows that they were sent so.
_CLEAR_RAD = 0.2
_SHEER = "one end of the burst has no ramp, as when samples are lost there: record again"
_UNFINISHED = "the message breaks off before the carrier ends: the power drops out, or the capture is cut"
_MISFIT = "the burst does not keep to its bits, as when samples are lost or signals clash: record again"


def _mask_dbc(offsets_hz: Floats) -> Floats:
    edges_hz, levels = zip(*BEACON_MASK, strict=True)
    return np.array([0.0, *levels])[np.searchsorted(edges_hz, np.abs(offsets_hz), side="right")]


def message_of(sent: Bits, layout: str) -> BeaconMessage:
    return correct_hard(sent.resized(LONG_BITS if sent.length > LEAST_LONG_BITS else SHORT_BITS), layout)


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
        self._reach_hz = self._clear_reach_hz(diagnosis)
        self._measured, self._zero_s = self._measure(diagnosis)
        if abs(keying.offset_hz - band.tuning_hz) < _NEAR_CENTRE_HZ:
            diagnosis = replace(diagnosis, left_share=max(diagnosis.left_share, self._measured.imbalance))
        values = self._placed(self._measured.values, diagnosis)
        carrier_hz = values["carrier_hz"].value - band.shift_hz
        plain_s = seen.outline.first_bit_s - seen.start_s
        emission = Emission(span, carrier_hz, self._measured.power, plain_s)
        self.mask: MaskReading | None = read_mask(
            diagnosis, band, emission, Mask(_mask_dbc, holds_peaks=True)
        )
        values |= state_of(diagnosis, band)
        if self.mask:
            values |= self.mask.values
        self.observation = Observation(
            "beacon",
            "burst",
            seen.start_s,
            seen.stop_s - seen.start_s,
            values,
            self._facts(layout),
            self._flaws(diagnosis, clipping.touches(seen.start_s, seen.stop_s)),
        )

    def _clear_reach_hz(self, diagnosis: Diagnosis) -> float:
        """How far the channel may go on each side of the carrier."""
        seen = self._seen
        low_hz, high_hz = self._band.true_part_hz(diagnosis.passband_hz)
        to_edge_hz = min(seen.offset_hz - low_hz, high_hz - seen.offset_hz)
        reach_hz = max(to_edge_hz, _LEAST_REACH_SHARE * self._band.rate_hz, _LEAST_REACH_HZ)
        # Another beacon may be on the air, so the band is no wider than an edge needs.
        clear_hz = [
            max(_NEIGHBOUR_SHARE * distance_hz, _LEAST_CLEAR_HZ)
            for distance_hz in seen.neighbours_hz
            if distance_hz > _LEAST_NEIGHBOUR_HZ
        ]
        return min(reach_hz, _MOST_REACH_HZ, *clear_hz)

    def _measure(self, diagnosis: Diagnosis) -> tuple[BurstMeasurement, float]:
        """The measurement, and the time in the stream from which its own times count."""
        seen, rate_hz, reach_hz = self._seen, self._band.rate_hz, self._reach_hz
        first = max(round((seen.start_s - _MARGIN_S - self._first_s) * rate_hz), 0)
        stop = round((seen.stop_s + _MARGIN_S - self._first_s) * rate_hz)
        channel = Downconverter(
            rate_hz, seen.offset_hz, _PASS_SHARE * reach_hz, RATE_HZ, _STOP_SHARE * reach_hz
        )
        samples = channel.whole(diagnosis.samples[first:stop])
        zero_s = self._first_s + first / rate_hz
        return measure_burst(samples, channel.output_rate_hz, reach_hz, outline_from(seen, zero_s)), zero_s

    def _placed(self, measured: dict[str, Estimate], diagnosis: Diagnosis) -> dict[str, Estimate]:
        """In the stream's time and frequency, and with what the radio's offsets may have left."""
        values = dict(measured)
        shift_hz = self._seen.offset_hz + self._band.shift_hz
        left = diagnosis.left_share
        for name, value in measured.items():
            if name in ("start", "stop", "first_bit"):
                values[name] = value.scaled(1, self._zero_s)
            elif name in GATES:
                values[name] = value.scaled(1, shift_hz).widened(_GATE_HZ_PER_RAD * left)
            elif name.startswith("phase_"):
                values[name] = value.widened(2 * left)
            elif name.startswith("output_power"):
                values[name] = value.widened(DB_PER_SHARE * left)
        assert self._seen.outline
        rough = Estimate(shift_hz + self._seen.outline.offset_hz, _OUTLINE_ERROR_HZ)
        values["carrier_hz"] = values.get("s1", rough)
        values["cn0_dbhz"] = Estimate(round(self._measured.cn0_dbhz, 1))
        values["reach_hz"] = Estimate(round(self._reach_hz))
        return values

    def _facts(self, layout: str) -> dict[str, object]:
        assert self._seen.outline
        bits = self._seen.outline.bits
        is_inverted = sum(bits[:_BIT_SYNC_BITS]) < _BIT_SYNC_BITS / 2
        read = Bits.of(bit ^ is_inverted for bit in bits)
        is_confirmed = self._measured.fits and self._measured.track.noise < _CLEAR_RAD
        sent = read if is_confirmed else self._seen.received or read
        facts = _bit_facts(sent, read, layout)
        facts["inverted"] = is_inverted
        facts["sure"] = self._measured.cn0_dbhz + self._fade_db() > _SURE_DBHZ
        if self.mask and self.mask.lines:
            facts["lines"] = self.mask.lines
        return facts

    def _fade_db(self) -> float:
        """The weakest half-bits against the usual ones."""
        sizes = self._measured.track.flat_sizes
        share = float(np.quantile(sizes, _FADE_QUANTILE) / nonzero(np.median(sizes)))
        return 20 * math.log10(share + _DEEPEST_FADE)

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
        is_sheer = quick.value < max(_SHEER_S, 2 * quick.uncertainty)
        return is_sheer and slow.value > 2 * max(quick.value, _SHEER_S)

    def plots(self) -> tuple[Plot, ...]:
        return burst_plots(self._measured)


def _bit_facts(sent: Bits, read: Bits, layout: str) -> dict[str, object]:
    """`sent` is as it was heard; `read` may hold a decoder's corrections."""
    message = message_of(read, layout)
    facts: dict[str, object] = {"bits": "".join(map(str, sent))}
    if read != sent:
        facts["decoded"] = "".join(map(str, read))
    if not message.is_damaged:
        facts["hex_id"] = message.hex_id
    return facts


def keying_record(seen: Sighting, band: Band) -> Observation:
    """Of a carrier that stays on, or a keying that gave no bits."""
    values = {
        "carrier_hz": Estimate(seen.offset_hz + band.shift_hz, _KEYING_ERROR_HZ),
        "output_power": Estimate(10 * math.log10(nonzero(seen.power)), 1),
        "start": Estimate(seen.start_s, _KEYING_ERROR_S),
    }
    kind = "carrier" if seen.is_long else "unread"
    return Observation("beacon", kind, seen.start_s, seen.stop_s - seen.start_s, values, {"cut": seen.is_cut})


def audio_record(event: BeaconEvent, layout: str) -> Observation:
    """The little that an FM receiver's audio shows."""
    values = {
        "bit_rate": Estimate(event.details["bit_rate"], _AUDIO_RATE_ERROR),
        "start": Estimate(event.details["first_bit_s"] - _PREAMBLE_S, _AUDIO_START_ERROR_S),
    }
    sent = Bits.from_hex(event.details["received_hex"])
    corrected = event.message.bits
    read = Bits.of([*corrected, *list(sent)[corrected.length :]])
    facts = _bit_facts(sent, read, layout) | {"inverted": False, "sure": False}
    return Observation("beacon", "burst", event.time_s, event.duration_s, values, facts)
