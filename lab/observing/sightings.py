"""A keying that was seen in the 406 MHz band, and whether two sightings are of the same one."""

from dataclasses import dataclass, replace

import numpy as np

from ...codec.beacon.frame import NORMAL_SYNC, SELF_TEST_SYNC, SYNC_BITS
from ...codec.bits import Bits
from ...dsp.beacon.edges import Outline
from ...flowgraphs.beacon.event import BeaconEvent
from ...flowgraphs.common.events import Event

# Chosen: two sightings this near are of one carrier. It is less than the bit rate, which spaces the
# sidebands.
SAME_CARRIER_HZ = 300.0
# Chosen: a sideband, an image or a spur is keyed with its burst to within this.
_TWIN_SLACK_S = 0.03
# Chosen: such a twin's first bit comes within this of the burst's.
_TWIN_FIRST_BIT_S = 0.02
# Chosen: a faint twin may have this share of its bits read wrong.
_TWIN_WRONG_SHARE = 0.1
# Chosen: it is faint if it is 10 dB down.
_FAINT_TWIN_SHARE = 0.1
# Chosen: the sync may have this many wrong bits. The beats of a steady line do not come so near.
_MOST_SYNC_ERRORS = 2


@dataclass(frozen=True)
class Sighting:
    """Times count from the stream's start, and the offset from the band's middle."""

    start_s: float
    stop_s: float
    offset_hz: float
    power: float
    outline: Outline | None = None
    """About `offset_hz`. None for a keying whose bits could not be read."""
    received: Bits | None = None
    """The decoder's own reading, where the outline has the bits that it corrected."""
    is_long: bool = False
    is_cut: bool = False
    """By an end of the stream."""
    neighbours_hz: tuple[float, ...] = ()
    """How far away other strong carriers are."""

    @property
    def carrier_hz(self) -> float:
        """It may have been sighted by a sideband."""
        return self.offset_hz + (self.outline.offset_hz if self.outline else 0.0)


def measurable_bursts(events: list[Event]) -> list[BeaconEvent]:
    """A burst can be read without its first bit, but not measured."""
    bursts = (event for event in events if isinstance(event, BeaconEvent))
    return [burst for burst in bursts if 1 not in burst.details["lost_bit_numbers"]]


def is_same_keying(one: Sighting, other: Sighting) -> bool:
    overlaps = one.start_s < other.stop_s and other.start_s < one.stop_s
    apart_hz = min(abs(one.offset_hz - other.offset_hz), abs(one.carrier_hz - other.carrier_hz))
    return overlaps and apart_hz < SAME_CARRIER_HZ


def is_twin(seen: Sighting, earlier: Sighting) -> bool:
    """The same keying again, or its sideband, image or spur."""
    if is_same_keying(seen, earlier):
        return True
    is_within = (
        earlier.start_s - _TWIN_SLACK_S < seen.start_s and seen.stop_s < earlier.stop_s + _TWIN_SLACK_S
    )
    if not (seen.outline and earlier.outline):
        return is_within and seen.power < earlier.power
    # A burst's sidebands beat with the radio's DC, and that makes edges too.
    if seen.start_s < earlier.stop_s and seen.power < earlier.power and not has_sync(seen.outline):
        return True
    if abs(seen.outline.first_bit_s - earlier.outline.first_bit_s) > _TWIN_FIRST_BIT_S:
        return False
    differing = np.array([a != b for a, b in zip(seen.outline.bits, earlier.outline.bits, strict=False)])
    distance = min(differing.sum(), (~differing).sum())
    is_faint = seen.power < _FAINT_TWIN_SHARE * earlier.power
    return distance == 0 or (is_faint and distance < _TWIN_WRONG_SHARE * len(differing))


def has_sync(outline: Outline) -> bool:
    """In either sense."""
    sync = Bits.of(outline.bits[:SYNC_BITS]).get(1, SYNC_BITS)
    counts = [(sync ^ pattern).bit_count() for pattern in (NORMAL_SYNC, SELF_TEST_SYNC)]
    return any(min(count, SYNC_BITS - count) <= _MOST_SYNC_ERRORS for count in counts)


def later(outline: Outline, delay_s: float) -> Outline:
    return replace(
        outline,
        first_bit_s=outline.first_bit_s + delay_s,
        start_s=outline.start_s + delay_s,
        stop_s=outline.stop_s + delay_s,
    )


def about_its_carrier(seen: Sighting) -> Sighting:
    """A filter about the sideband by which it was sighted would cut into it."""
    assert seen.outline
    return replace(seen, offset_hz=seen.carrier_hz, outline=replace(seen.outline, offset_hz=0.0))


def outline_from(seen: Sighting, zero_s: float) -> Outline:
    """With its times counted from `zero_s`."""
    assert seen.outline
    return later(seen.outline, -zero_s)


def sighting_of(event: BeaconEvent) -> Sighting:
    details, corrected = event.details, event.message.bits
    received = Bits.from_hex(details["received_hex"])
    stop_s = event.time_s + event.duration_s
    count = round((stop_s - details["first_bit_s"]) * details["bit_rate"])
    bits = (list(corrected) + list(received)[corrected.length :])[:count]
    sent = [bit ^ details["inverted"] for bit in bits]
    # The decoder takes an inverted burst for a mirror image, and turns its frequency round.
    sign = -1 if details["inverted"] else 1
    offset_hz = sign * (event.offset_hz or 0)
    drift_hz_s = sign * (details["drift_hz_s"] or 0.0)
    outline = Outline(
        sent, details["first_bit_s"], details["bit_rate"], 0.0, drift_hz_s, event.time_s, stop_s
    )
    power = 10 ** ((details["level_dbfs"] or 0.0) / 10)
    return Sighting(event.time_s, stop_s, offset_hz, power, outline, received.resized(count))
