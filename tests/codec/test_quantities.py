"""Numbers, frequencies and positions as people type them."""

import random

import pytest

from gmdss.codec import quantities as q
from gmdss.codec.errors import FieldError, QuantityError
from gmdss.codec.positions import bearing_and_range, parse_angle, parse_position
from gmdss.flowgraphs.common.frequency_plan import MF_HF_HZ
from gmdss.flowgraphs.common.frequency_text import read_frequency


@pytest.mark.parametrize(
    ("dimension", "texts", "value"),
    [
        (
            q.HERTZ,
            "406.025M|406,025 MHz|406 025 000|406,025,000|406.025.000 Hz|406.025 000 MHz|406'025 kHz",
            406.025e6,
        ),
        (q.HERTZ, "1,234.5|1.234,5|1 234,5|1_234.5|1.2345e3|1,2345K", 1234.5),
        (q.SAMPLE_RATE, "48,000|48k|48 kS/s|48ksps|0,048M", 48e3),
        (q.SAMPLE_RATE, "2,400M|2,4 MSa/s", 2.4e6),
        (q.SECONDS, "150us|150\u00b5s|150 \u03bcs|0,15ms|.00015", 150e-6),
        (q.PPM, "-2|\u22122ppm|\u20132,0 PPM|-2000ppb|-2.", -2),
        (q.DBM, "30|1W|1 000 mW|0dBW|30,0\u00a0dBm|+30", 30),
        (q.DECIBELS, "1,250|1.250 dB", 1.25),
        (q.ANTENNA_FACTOR, "20.5dB/m|20,5 dB(1/m)", 20.5),
        (q.METRES, "3|300cm|3,000 m|3 metres", 3),
        (q.DB_TOLERANCE, "±0,5 dB|+/-0.5", 0.5),
        (q.SHARE, "45%|45 %|0,45", 0.45),
        (q.DBV, "1V|120dBuV|60 dBmV|13.0103dBm", 0),
    ],
)
def test_a_quantity(dimension, texts, value):
    for text in texts.split("|"):
        assert q.parse_quantity(text, dimension) == pytest.approx(
            value, rel=1e-12, abs=1e-5 * (value == 0)
        ), text


@pytest.mark.parametrize(
    ("dimension", "text", "cause"),
    [
        (q.HERTZ, "1,700", "write 1.700 or 1700"),
        (q.SAMPLE_RATE, "2,400k", "write 2.400k or 2400k"),
        (q.SECONDS, "1,500", "two ways"),
        (q.DBM, "-5W", "below zero"),
        *(
            (q.HERTZ, text, "not a number")
            for text in ("", "nan", "1e999", "1,2,3", "1 2", "1.2.3", "5W", "²", "٣", "4k7", "±3k")
        ),
    ],
)
def test_what_is_unclear_is_refused(dimension, text, cause):
    with pytest.raises(QuantityError, match=cause):
        q.parse_quantity(text, dimension)


def test_any_number_in_any_style_is_right_or_refused():
    generator, refused = random.Random(1), 0
    for _ in range(2000):
        digits = generator.randrange(7)
        value = round(10 ** generator.uniform(-2, 9), digits)
        group, mark = generator.choice(
            [("", "."), ("", ","), (",", "."), (" ", ","), ("'", "."), ("\u202f", ",")]
        )
        text = f"{value:,.{digits}f}".translate(str.maketrans({",": group, ".": mark}))
        try:
            assert q.parse_quantity(f"{text} Hz", q.HERTZ) == value, text
        except QuantityError:
            refused += 1
            assert text[-4] == "," and len(text) <= 7
    assert 0 < refused < 200


@pytest.mark.parametrize(
    ("text", "hertz", "guess"),
    [
        ("406.025", 406.025e6, "406.025 MHz"),
        ("406,025", 406.025e6, "406.025 MHz"),
        ("406,025 kHz", 406.025e6, ""),
        ("406025", 406.025e6, "406025 kHz"),
        ("121.5", 121.5e6, "121.5 MHz"),
        ("8414.5", 8414.5e3, "8414.5 kHz"),
        ("8.4145", 8414.5e3, "8.4145 MHz"),
        ("2182", 2182e3, "2182 kHz"),
        ("2,182", 2182e3, "2.182 MHz"),
        ("1541.45", 1541.45e6, "1541.45 MHz"),
        ("70", 156.525e6, "VHF ch 70, 156.525 MHz"),
        ("16", 156.8e6, "VHF ch 16, 156.8 MHz"),
        ("Ch. 06", 156.3e6, ""),
        ("12000", 12e3, "12000 Hz"),
        ("2177000", 2177e3, ""),
        ("406.025Hz", 406.025, ""),
        ("0", 0, ""),
    ],
)
def test_a_bare_frequency(text, hertz, guess):
    assert read_frequency(text) == (hertz, guess)


@pytest.mark.parametrize(
    ("text", "cause"), [("2450", "2450MHz or 2450kHz"), ("98.5", "unit"), ("27", "ch27"), ("ch50", "no VHF")]
)
def test_a_bare_frequency_with_two_meanings_or_none(text, cause):
    with pytest.raises(QuantityError, match=cause):
        read_frequency(text)


def test_a_working_frequency_lies_anywhere_on_mf_or_hf():
    assert read_frequency("14300", [MF_HF_HZ]).hertz == 14.3e6


POSITIONS = """
LAT 43-30N LONG 001-15W|lat: 43.5, lon: -1.25
43.5,-1.25|43.5 -1.25|43,5 -1,25|43,5;-1,25|43,5, -1,25|43,5,-1,25|(43.5, \u22121.25)|43.5°, -1.25°
43°30' -1°15'|43 30N 1 15W|43°30'00"n, 001°15'w|N43 30 W1 15|43-30.0N 001-15.0W|43-30,0N/001-15,0W
43º30\u2019N 1º15\u2019W|4330N 00115W|4330.00N,00115.00W|433000N0011500W|43N30.0 1W15.0|1 15W 43 30N
43°30'·0N 001°15'·0W|43.5N 1.25W|43,5° N 1,25° W|N43°30.000' W001°15.000'|N4330W00115
43°30'00''N - 1°15'00''W|43:30:00N 1:15:00W
"""


@pytest.mark.parametrize("text", POSITIONS.strip().replace("\n", "|").split("|"))
def test_positions_as_people_write_them(text):
    assert parse_position(text) == (43.5, -1.25)


@pytest.mark.parametrize(
    "text",
    [
        "43.5",
        "43,5",
        "-43,5",
        "43,5,1",
        "43°30'",
        "43 30N",
        "43 70N 1 15W",
        "95,-1",
        "nan,nan",
        "43N 1N",
        "-43N 1W",
        "43.5N -1.25E",
        "43.5° N, \u22121.25° E",
        "lat 43.5N lon -1.25W",
        "43.5 30N 1W",
        "433N 115W",
    ],
)
def test_unclear_positions_are_refused(text):
    with pytest.raises(FieldError):
        parse_position(text)


def test_any_position_in_a_mariners_forms():
    generator = random.Random(2)
    forms = (
        "{d:0{w}}-{m:05.2f}{h}",
        "{d}°{m:.2f}'{h}",
        "{h}{d:0{w}} {m:.2f}",
        "{d:0{w}}{m:05.2f}{h}",
        "{d} {m:.2f} {h}",
    )
    for _ in range(1000):
        form, mark, texts, wanted = generator.choice(forms), generator.choice(".,"), [], []
        for most, width, letters in ((90, 2, "NS"), (180, 3, "EW")):
            degrees, minutes, side = (
                generator.randrange(most),
                generator.randrange(6000) / 100,
                generator.randrange(2),
            )
            texts.append(form.format(d=degrees, m=minutes, h=letters[side], w=width).replace(".", mark))
            wanted.append((degrees + minutes / 60) * (1 - 2 * side))
            assert parse_angle(texts[-1], letters) == pytest.approx(wanted[-1]), texts
        assert parse_position(generator.choice([" ", ", ", "/"]).join(texts)) == pytest.approx(wanted), texts


@pytest.mark.parametrize(
    ("origin", "target", "bearing_deg", "range_nm"),
    [
        ((0, 179.5), (0, -179.5), 90, 60),
        ((10, 5), (-20, 5), 180, 1800),
        # Los Angeles to New York.
        ((33.95, -118.4), (40 + 38 / 60, -73 - 47 / 60), 66, 2144),
    ],
)
def test_bearing_and_range(origin, target, bearing_deg, range_nm):
    assert bearing_and_range(origin, target) == pytest.approx((bearing_deg, range_nm), abs=0.5)
