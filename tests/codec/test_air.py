"""From messages to bits and back, by the public calls. The docstrings' examples add the modems."""

import numpy as np
import pytest

from gmdss.codec import FieldError, MessageError, Rejected, beacon, dsc, sgb, stdc
from gmdss.dsp import viterbi
from support.dsc import call_bits

PLACE = {"latitude": 43.5123, "longitude": -1.2567}


def heard(bits, size, seed=0):
    """ln(P(1) / P(0)) of antipodal bits of this size, in noise of variance 1."""
    return 2 * size * (size * (2.0 * bits - 1) + np.random.default_rng(seed).normal(size=len(bits)))


def hard(bits):
    """As docs/python.md says."""
    return 4.6 * (2.0 * bits - 1)


@pytest.mark.parametrize("fields", [PLACE, {"long": False}, {"self_test": True}])
def test_first_generation(fields):
    message = beacon.compose(**fields)
    bits = beacon.to_bits(message)
    assert np.packbits(bits).tobytes().hex().upper() == message.hex
    assert beacon.decode_soft(hard(bits)).message == message
    assert beacon.decode_soft(heard(bits, 2.4)).message.hex == message.hex


def test_second_generation():
    message = sgb.compose(self_test=True, **PLACE)
    bits = sgb.to_bits(message)
    assert sgb.decode_soft(hard(bits), self_test=True).message == message
    soft, lost = heard(bits, 3), np.arange(250) < 10
    soft[lost] = 0
    result = sgb.decode_soft(soft, self_test=True, lost=lost)
    assert (result.message.hex, result.lost_bits) == (message.hex, tuple(range(1, 11)))


@pytest.mark.parametrize("codec", [beacon, sgb])
def test_an_id_gives_a_whole_message(codec):
    identity = codec.compose(serial=7).hex_id
    message = codec.decode_soft(hard(codec.to_bits(codec.parse_hex(identity)))).message
    assert (message.hex_id, message.corrected, message.problems) == (identity, (), ())


@pytest.mark.parametrize("dots", [0, 20, 200])
@pytest.mark.parametrize("name", dsc.TYPES)
def test_every_type_of_call(name, dots):
    needs = {"area": (50, -10, 10, 10)} if name == "area" else {}
    if name.startswith(("automatic", "end-of-call")):
        needs = {"number": "123"}
    call = dsc.compose(name, **needs)
    assert dsc.decode_soft(hard(dsc.to_bits(call, dots=dots)[dots:])) == call


def test_a_call_in_noise_and_with_any_one_bit_wrong():
    call = dsc.compose("position-ack", **PLACE)
    bits = dsc.to_bits(call)
    assert bits.tolist() == call_bits(call.symbols, call.expansion).tolist()
    assert dsc.decode_soft(heard(bits[20:], 2)) == call
    for place in range(0, len(bits), 7):
        assert dsc.decode_soft(hard(bits ^ (np.arange(len(bits)) == place))[20:]) == call


def test_sure_copies_that_disagree_give_the_call_that_the_ecc_allows():
    call = dsc.compose()
    symbols = dsc.to_bits(call, dots=0).reshape(-1, 10)[:, :7] @ 2 ** np.arange(7)
    symbols[30] ^= 1
    assert dsc.decode_soft(np.eye(128)[symbols]) == call


def test_messages_over_several_frames():
    messages = [stdc.compose(f"TEST {number} " * 90, number=number) for number in (1, 2)]
    bits = stdc.to_bits(messages * 2)
    texts = [message.text for message in messages]
    assert [message.text for message in stdc.decode_soft(hard(bits), viterbi.decode)] == texts
    soft = heard(bits, 1.8).reshape(-1, 10_368)
    assert [message.text for message in stdc.decode_soft(soft, viterbi.decode)] == texts
    assert [message.complete for message in stdc.decode_soft(soft[0], viterbi.decode)] == [False]


@pytest.mark.parametrize(("codec", "count"), [(beacon, 144), (sgb, 250)])
def test_random_or_stuck_hard_bits_give_no_message(codec, count):
    for bits in (*np.random.default_rng(0).integers(2, size=(200, count)), np.zeros(count), np.ones(count)):
        with pytest.raises(Rejected):
            codec.decode_soft(hard(bits))


def test_noise_gives_no_message():
    noise = 3 * np.random.default_rng(0).normal(size=10_368)
    for decode, count in ((beacon.decode_soft, 144), (sgb.decode_soft, 250), (dsc.decode_soft, 800)):
        with pytest.raises(Rejected):
            decode(noise[:count])
    for count in (0, 100, 800):
        with pytest.raises(Rejected):
            dsc.decode_soft(hard(noise[:count] > 0))
    assert stdc.decode_soft(noise, viterbi.decode) == stdc.decode_soft([], viterbi.decode) == []


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: beacon.to_bits(sgb.compose()), "first-generation"),
        (lambda: sgb.to_bits(beacon.compose()), "second-generation"),
        (lambda: beacon.decode_soft(np.ones(144, np.uint8)), "sign"),
        (lambda: beacon.decode_soft([np.nan] * 144), "finite"),
        (lambda: sgb.decode_soft([1j] * 250), "real"),
        (lambda: sgb.decode_soft([1.0] * 250, lost=[2] * 250), "from 0 to 1"),
        (lambda: dsc.decode_soft(np.ones((60, 10))), "128"),
        (lambda: dsc.to_bits(dsc.parse_sentence(dsc.sentences(dsc.compose())[0])), "lost"),
        (lambda: dsc.to_bits(dsc.compose(), dots=-1), "dots"),
        (lambda: stdc.decode_soft([0.0] * 10_000, viterbi.decode), "whole frames"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(call, cause):
    with pytest.raises((MessageError, FieldError), match=cause):
        call()
