"""Which receivers a capture needs."""

from ...codec.beacon.frame import check_layout
from ..common.frequency_plan import BEACON_SEARCH_HZ
from ..common.receiver import Receiver
from ..common.tuning import Tuning
from .audio_receiver import AudioReceiver
from .iq_receiver import IqReceiver, MirrorReceiver


def receivers(name: str, tuning: Tuning) -> list[Receiver]:
    check_layout(tuning.options.layout)
    if not tuning.is_iq:
        return [AudioReceiver(tuning)]
    if tuning.span_hz:
        return [IqReceiver(tuning, *tuning.span_hz)]
    spans = (tuning.in_view(*band_hz) for band_hz in BEACON_SEARCH_HZ)
    low, high = next(filter(None, spans), (-tuning.rate_hz / 2, tuning.rate_hz / 2))
    # With I and Q swapped, the band shows up mirrored about the centre.
    reach = max(-low, high)
    if reach < 1.1 * (high - low):
        return [IqReceiver(tuning, -reach, reach)]
    direct = IqReceiver(tuning, low, high)
    return [direct, MirrorReceiver(direct, IqReceiver(tuning, -high, -low), tuning.rate_hz)]
