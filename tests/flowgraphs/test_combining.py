import numpy as np
import pytest

from gmdss.codec.beacon import compose
from gmdss.flowgraphs import Decoder, decode_samples
from support import dsc
from support.beacon import burst, noise, noisy, random_message, tone

RATE = 24e3


def train(texts, cn0_dbhz, random):
    offset, drift, bit_rate = random.uniform((-8e3, -100, 396), (8e3, 100, 404))
    bursts = [
        burst(text, RATE, 1.5, random.uniform(0.3, 0.8), offset + 9 * n, drift, 2 * n, bit_rate=bit_rate)
        for n, text in enumerate(texts)
    ]
    return noisy(np.concatenate(bursts), RATE, cn0_dbhz, random.integers(1 << 32)), offset


def heard(samples, **options):
    return decode_samples(samples, RATE, signals=["beacon"], **options)


def test_four_bursts_at_27_dbhz_are_read_only_on_request():
    random, exact, alone = np.random.default_rng(1), 0, 0
    for _ in range(20):
        text = random_message(random).hex
        samples, offset = train([text] * 4, 27, random)
        events = [event for event in heard(samples, combine=True) if event.message.hex == text]
        exact, alone = exact + bool(events), alone + sum(event.whole for event in heard(samples))
        for event in events:
            assert f"{event.details['combined']} bursts were combined" in event.notes[0]
            assert event.offset_hz == pytest.approx(offset, abs=40)
            assert event.details["cn0_dbhz"] == pytest.approx(27, abs=2.5)
    assert (exact >= 18, alone) == (True, 0)


@pytest.mark.parametrize("differing", ["position", "identity"])
def test_bursts_that_differ_give_no_new_message(differing):
    random, count = np.random.default_rng(2), 0
    for _ in range(25):
        texts = [
            compose(
                test_data=int(random.integers(16)) * (differing == "identity"),
                latitude=43.5 + random.uniform(-0.1, 0.1) * (differing == "position"),
                longitude=-1.25 + random.uniform(-0.1, 0.1) * (differing == "position"),
            ).hex
            for _ in range(4)
        ]
        for event in heard(train(texts, 28, random)[0], combine=True):
            count, digits = count + 1, 36 if event.whole else 26
            assert event.message.hex[:digits] in [text[:digits] for text in texts]
    assert count


def test_two_weak_beacons_and_any_split():
    random = np.random.default_rng(3)
    texts = [random_message(random).hex for _ in range(2)]
    samples = sum(np.tile(burst(text, RATE, 1.5, 0.4 + 0.3 * n, 3e3 * n), 5) for n, text in enumerate(texts))
    samples, decoder = noisy(samples, RATE, 27.5), Decoder(RATE, signals=["beacon"], combine=True)
    events = [event for block in np.array_split(samples, 37) for event in decoder.process(block)]
    assert events + decoder.finish() == heard(samples, combine=True)
    assert {event.message.hex for event in heard(samples, combine=True) if event.whole} == set(texts)


def test_keyed_carriers_give_nothing():
    keyed = tone(1_440_000, RATE, 900) * (np.arange(1_440_000) % 36_000 < 12_000)
    assert heard(keyed + noise(len(keyed), RATE, 28), combine=True) == []


@pytest.mark.parametrize("band", ["vhf", "hf"])
def test_the_alerts_of_an_attempt_are_combined(band):
    call, exact, alone = dsc.sealed(dsc.ALERT), 0, 0
    bits = np.tile(dsc.call_bits(call, dots=20 if band == "vhf" else 200), 5)
    for seed in range(10):
        events = decode_samples(
            dsc.audio(dsc.fsk(bits, band, 8e3), band, 8e3, 1.5, seed), 8e3, signals=[f"dsc-{band}"]
        )
        good = [event for event in events if event.message.ecc_ok]
        assert all(event.message.symbols == call for event in good)
        exact, alone = exact + bool(good), alone + any(event.details["combined"] == 1 for event in good)
    assert exact >= 8 > alone, (exact, alone)
