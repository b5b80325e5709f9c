"""What a user of one modem may assume of the others."""

from contextlib import suppress

import numpy as np
import pytest

from gmdss import dsp
from gmdss.codec import Rejected, beacon, dsc, sgb, stdc

RATE_HZ = 192e3
BITS = {
    "beacon": beacon.to_bits(beacon.compose()),
    "sgb": sgb.to_bits(sgb.compose()),
    "dsc": dsc.to_bits(dsc.compose()),
    "stdc": stdc.to_bits([stdc.compose("TEST")]),
}


def modulated(name, **options):
    content = {"duration_s": 3} if name == "homer" else {"bits": BITS[name]}
    return getattr(dsp, name).modulate(rate_hz=RATE_HZ, **content, **options)


@pytest.mark.parametrize("name", [*BITS, "homer"])
def test_an_offset_moves_the_carrier(name):
    plain, moved = (modulated(name, start_s=0.1, count=9000, offset_hz=hertz) for hertz in (0, -1234))
    times_s = 0.1 + np.arange(9000) / RATE_HZ
    assert np.abs(plain).max() > 0.5
    # A beacon's phase counts from its first bit, and the others' from time 0.
    turns = -1234 * (times_s - 0.16 if name == "beacon" else times_s)
    assert np.allclose(moved, plain * np.exp(2j * np.pi * turns), atol=1e-4)


@pytest.mark.parametrize("name", BITS)
def test_the_defaults_make_a_round_trip_with_soft_bits_positive_for_a_one(name):
    [found] = getattr(dsp, name).demodulate(modulated(name), RATE_HZ)
    sent = BITS[name][20:] if name == "dsc" else BITS[name]
    assert np.array_equal(found.bits[: len(sent)], sent)
    assert np.array_equal(found.soft[: len(sent)] > 0, sent)


def test_other_signals_never_become_a_beacons_message():
    sweeps = dsp.homer.modulate(8000, 20, first_hz=1000, last_hz=300, sweep_rate_hz=2.7).real
    keyed = dsp.stdc.modulate(np.random.default_rng(7).integers(2, size=36_000), 8000)
    candidates = dsp.beacon.demodulate_audio(sweeps, 8000) + dsp.beacon.demodulate(keyed, 8000)
    assert candidates
    for candidate in candidates:
        with pytest.raises(Rejected):
            beacon.decode_soft(candidate.soft)


def test_a_burst_with_a_spoilt_sync_gives_no_other_message():
    bits = BITS["beacon"] ^ np.isin(np.arange(144), (16, 19, 22))
    messages = set()
    for candidate in dsp.beacon.demodulate(dsp.beacon.modulate(bits, rate_hz=16e3), 16e3):
        with suppress(Rejected):
            messages.add(beacon.decode_soft(candidate.soft).message.hex_id)
    assert messages <= {beacon.compose().hex_id}


def test_a_clean_homers_sidebands_are_no_homers():
    samples = dsp.homer.modulate(24e3, 6, first_hz=1600, last_hz=900, sweep_rate_hz=2, duty_cycle=0.33)
    assert [round(tone.offset_hz) for tone in dsp.homer.demodulate(samples, 24e3)] == [0]


@pytest.mark.parametrize(
    ("rate_hz", "offset_hz", "span_hz", "found_hz"),
    [(1000, 300, None, [300]), (8000, -3992, None, [-3992]), (8000, 1250, (-1100, 1100), [])],
)
def test_a_call_at_an_edge_is_not_found_in_another_place(rate_hz, offset_hz, span_hz, found_hz):
    samples = dsp.dsc.modulate(BITS["dsc"], rate_hz, "hf")
    samples = samples * np.exp(2j * np.pi * offset_hz / rate_hz * np.arange(len(samples)))
    found = dsp.dsc.demodulate(samples, rate_hz, "hf", span_hz=span_hz)
    assert [round(each.offset_hz) for each in found] == found_hz
