"""From a call to the bits that `gmdss.dsp.dsc` modulates, and back from those that it demodulates."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import FieldError, MessageError
from ..rows import chance_row, soft_row
from . import framing
from .call import DscCall
from .framing import LOST, SYMBOL_COUNT
from .soft import decode_slots

# Chosen: no bit is surer than this, because real noise has heavier tails than a demodulator assumes.
_MOST_LLR = 12.0
# Chosen: no symbol is impossible, or two copies that disagree would leave nothing to choose from. Its fourth
# power, for four copies, still fits in double precision.
_LEAST_CHANCE = 1e-60
# A row for each symbol: +1 for each 1 of its ten bits, and -1 for each 0.
_SIGNS = 2.0 * np.array([framing.character(symbol) for symbol in range(SYMBOL_COUNT)]) - 1
_SLOT_BITS = _SIGNS.shape[1]


def to_bits(call: DscCall, *, dots: int = 20) -> NDArray[np.uint8]:
    """All the bits of one call: the dot pattern, the phasing, both copies of each symbol, and any expansion.

    Args:
        call: The call. One with a wrong ECC is sent as it is.
        dots: How many alternating bits come first. ITU-R M.493 has 20 on VHF. On MF/HF it has 200, except
            for acknowledgements and for calls to a coast station.

    Returns:
        Zeros and ones in the order sent. A 1 is Y, the lower tone.

    Raises:
        MessageError: The call has lost symbols, as one from an NMEA sentence has.
        FieldError: `dots` is negative.

    Example:
        >>> from gmdss.codec.dsc import compose, to_bits
        >>> bits = to_bits(compose("test"))
        >>> len(bits), bits[16:30].tolist()
        (640, [0, 1, 0, 1, 1, 0, 1, 1, 1, 1, 1, 0, 0, 1])
    """
    if not call.symbols or LOST in (*call.symbols, *(call.expansion or ())):
        raise MessageError("a call with lost symbols cannot be sent")
    if dots < 0:
        raise FieldError("dots", f"{dots} is less than 0")
    return np.array(framing.bits(call.symbols, call.expansion, dots), np.uint8)


def decode_soft(soft: ArrayLike) -> DscCall:
    """Find the likeliest call for a demodulator's soft output, as the receivers do.

    The two copies of each symbol are weighed together. The ECC then checks the call, and does not repair it.

    Args:
        soft: From the first bit of the phasing on, in one of two forms. Best is the demodulator's `chances`:
            a row for each ten bits, with the probability of each of the 128 symbols. The other is one row
            with ln(P(1) / P(0)) of each bit.

    Returns:
        The call. Check its `ecc_ok`: a damaged one is returned too, with its doubtful symbols marked as lost.

    Raises:
        Rejected: There is no call. The text gives the reason, such as "no phasing".
        MessageError: `soft` has neither form.

    Example:
        >>> from gmdss import dsp
        >>> from gmdss.codec.dsc import compose, decode_soft, to_bits
        >>> bits = to_bits(compose("position-ack", latitude=43.5123, longitude=-1.2567))
        >>> samples = dsp.dsc.modulate(bits, 48_000, "vhf", start_s=-0.2, count=60_000)
        >>> [found] = dsp.dsc.demodulate(samples, 48_000, "vhf")
        >>> call = decode_soft(found.chances)
        >>> call.ecc_ok, call.latitude, call.longitude
        (True, 43.5123, -1.2567)
    """
    values = np.asarray(soft)
    chances = _checked_chances(values) if values.ndim == 2 else _chances_of_bits(soft_row(values))
    return decode_slots(chances).call


def _chances_of_bits(llrs: NDArray[np.float64]) -> NDArray[np.float64]:
    """With independent bits, a symbol weighs exp(sum(sign * llr) / 2) over its ten."""
    whole_slots = llrs[: len(llrs) - len(llrs) % _SLOT_BITS].reshape(-1, _SLOT_BITS)
    return _normalised(np.exp(whole_slots.clip(-_MOST_LLR, _MOST_LLR) @ _SIGNS.T / 2))


def _checked_chances(rows: NDArray) -> NDArray[np.float64]:
    if rows.shape[1] != SYMBOL_COUNT:
        raise MessageError(f"each row of chances must have {SYMBOL_COUNT} values, not {rows.shape[1]}")
    chances = chance_row("soft", rows.ravel(), rows.size).reshape(rows.shape)
    return _normalised(np.maximum(chances, _LEAST_CHANCE))


def _normalised(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    return weights / weights.sum(axis=1, keepdims=True)
