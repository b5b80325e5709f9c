"""Which receivers a capture needs."""

from ...codec.beacon.frame import check_layout
from ..common.frequency_plan import BEACON_SEARCH_HZ
from ..common.receiver import Receiver, Span
from ..common.tuning import Tuning
from .audio_receiver import AudioReceiver
from .iq_receiver import IqReceiver, MirrorReceiver

# Chosen: where the band and its mirror image together are under about 2.2 times as wide as the band alone,
# one receiver for both costs about what two do. This is half of that.
_MOST_REACH_OVER_WIDTH = 1.1


def receivers(name: str, tuning: Tuning) -> list[Receiver]:
    """One for audio. For IQ, one for the band, and one more if its mirror image lies far from it."""
    check_layout(tuning.options.layout)
    if not tuning.is_iq:
        return [AudioReceiver(tuning)]
    if tuning.span_hz:
        return [IqReceiver(tuning, *tuning.span_hz)]
    low_hz, high_hz = _band_in_view(tuning)
    # With I and Q swapped, the band shows up mirrored about the centre.
    reach_hz = max(-low_hz, high_hz)
    if reach_hz < _MOST_REACH_OVER_WIDTH * (high_hz - low_hz):
        return [IqReceiver(tuning, -reach_hz, reach_hz)]
    direct = IqReceiver(tuning, low_hz, high_hz)
    return [direct, MirrorReceiver(direct, IqReceiver(tuning, -high_hz, -low_hz), tuning.rate_hz)]


def _band_in_view(tuning: Tuning) -> Span:
    """The part of a beacon band that the capture holds, or else the whole capture."""
    for band_hz in BEACON_SEARCH_HZ:
        if span_hz := tuning.in_view(*band_hz):
            return span_hz
    return -tuning.rate_hz / 2, tuning.rate_hz / 2
