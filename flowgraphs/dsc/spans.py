"""Which parts of a stream are watched for calls. Each part gets a receiver of its own."""

from ...dsp.dsc.front_ends import HF_AUDIO_SPAN_HZ
from ..common.frequency_plan import CHANNEL_70_HZ, HF_FREQUENCIES_HZ, HF_WATCH_HZ, VHF_WATCH_HZ
from ..common.receiver import Span
from ..common.tuning import Tuning

# Chosen: a centre this near to channel 70 is that channel, tuned a little off.
_SAME_CHANNEL_HZ = 3000.0
# Chosen: a capture up to a sound card's rate was tuned on purpose, so its middle is watched too.
_NARROW_RATE_HZ = 48e3
# Chosen: that middle holds a call whether the dial was on the assigned frequency or 1700 Hz from it.
_NARROW_REACH_HZ = 4e3
# Chosen: MF/HF spans nearer than this are joined, as one wider receiver costs less than two.
_LEAST_GAP_HZ = 1000


def vhf_spans(tuning: Tuning) -> list[Span]:
    """In IQ: channel 70 if it is in view, and the channel that the user tuned, which may carry ATIS."""
    if tuning.span_hz:
        return [tuning.span_hz]
    to_channel_hz = CHANNEL_70_HZ - (tuning.center_hz or 0)
    offsets_hz = []
    if abs(to_channel_hz) < tuning.rate_hz / 2:
        offsets_hz.append(to_channel_hz)
    if not offsets_hz or abs(to_channel_hz) > _SAME_CHANNEL_HZ:
        offsets_hz.append(0.0)
    return [(offset_hz - VHF_WATCH_HZ, offset_hz + VHF_WATCH_HZ) for offset_hz in offsets_hz]


def hf_spans(tuning: Tuning) -> list[Span]:
    """In audio the passband; in IQ every DSC frequency in view, and the middle of a narrow capture."""
    if not tuning.is_iq:
        low_hz, high_hz = HF_AUDIO_SPAN_HZ
        return [(low_hz, min(high_hz, tuning.rate_hz / 2))]
    if tuning.span_hz:
        return [tuning.span_hz]
    wanted = [tuning.in_view(hertz - HF_WATCH_HZ, hertz + HF_WATCH_HZ) for hertz in HF_FREQUENCIES_HZ]
    if tuning.rate_hz <= _NARROW_RATE_HZ:
        reach_hz = min(_NARROW_REACH_HZ, tuning.rate_hz / 2)
        wanted.append((-reach_hz, reach_hz))
    return _joined([span for span in wanted if span])


def _joined(spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for low_hz, high_hz in sorted(spans):
        if joined and low_hz < joined[-1][1] + _LEAST_GAP_HZ:
            joined[-1] = (joined[-1][0], max(high_hz, joined[-1][1]))
        else:
            joined.append((low_hz, high_hz))
    return joined
