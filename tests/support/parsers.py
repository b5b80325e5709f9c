"""Each parser of ours as a function of bytes, with inputs that it accepts. It may raise only USER_ERRORS."""

import io
import json
from datetime import UTC, datetime

import numpy as np

from gmdss.codec import beacon, dsc, sgb, stdc
from gmdss.codec.fixes import last_fix
from gmdss.codec.positions import parse_position
from gmdss.codec.stdc.assembly import Assembler
from gmdss.codec.stdc.building import build_frames
from gmdss.codec.stdc.egc import read_packet
from gmdss.codec.stdc.packets import Frame, Joiner, checksum, declared_length, egc_header_length
from gmdss.flowgraphs import explain
from gmdss.flowgraphs.stdc.message_files import load_messages
from gmdss.lab import expectations
from gmdss.lab.bench import load_bench
from gmdss.lab.eirp import work_sheet
from gmdss.lab.replay import compare
from gmdss.lab.rxtest.scoring import Score
from gmdss.lab.rxtest.stimuli import Expected
from gmdss.lab.rxtest.subjects import read_lines
from gmdss.sdr import open_capture
from gmdss.sdr.file_names import read_name
from gmdss.sdr.text_files import decode_text, stream_lines

from . import recorders

START = datetime(2026, 3, 4, tzinfo=UTC)
IQ = 0.5 * np.exp(1j * np.arange(24))
META = recorders.sigmf_meta("ci16_le", 48_000, (0, 406e6, START), (8, 407e6, START))
CALL = dsc.compose("distress-relay", latitude=43.5, longitude=-1.25)


def shown(message):
    json.dumps(message.as_dict(), allow_nan=False)
    assert isinstance(message.headline, str)
    assert all(isinstance(line, str) for line in (*message.describe(), *message.problems))
    assert all(reading.first <= reading.last for reading in message.readings)
    if isinstance(message, dsc.DscCall):
        assert all(sentence.isprintable() for sentence in dsc.sentences(message))


def from_file(name, read):
    def parse(data, folder):
        (folder / name).write_bytes(data)
        read(folder / name)

    return parse


def capture(path):
    path.with_suffix(".sigmf-data").write_bytes(recorders.values(IQ, "i2"))
    opened = open_capture(path)
    assert 500 <= opened.rate_hz <= 64e6
    count = sum(len(block) for block in opened.blocks() if np.isfinite(block).all())
    assert count == opened.frame_count or opened.container == "compressed"


def frame(data, folder):
    """The checksums are made right, or nothing would get past them."""
    data, place = bytearray(data[:640].ljust(640, b"\0")), 0
    while place < 630 and data[place]:
        for length in (
            egc_header_length(data[place:]) * (data[place] >> 4 == 11),
            declared_length(data[place:]),
        ):
            if 2 < length <= 640 - place:
                data[place + length - 2 : place + length] = checksum(bytes(data[place : place + length - 2]))
        place += max(length, 1)
    shown(heard := Frame(bytes(data)))
    assembler = Assembler()
    parts = filter(None, map(read_packet, Joiner().packets(heard, True)))
    for each in [*(each for part in parts for each in assembler.add(part, 0.0)), *assembler.expire(1e6)]:
        shown(each.message)


def beacon_bits(data, folder):
    for layout in ("current", "1993", "rls-2015"):
        shown(explain("FFFE2F" + data[:15].ljust(15).hex(), layout=layout)[1])


def expectation(path):
    events = expectations.load(path).events
    compare(events, [{"signal": "beacon", "time_s": 0.25, "cn0_dbhz": 40.0}])


def a_decoders_output(data, folder):
    expected = [Expected(0.0, {"symbols": list(CALL.symbols), "ecc_ok": True})]
    Score().add(expected, read_lines(decode_text(data).splitlines()))


def text(read):
    return lambda data, folder: read(decode_text(data))


def _frame_seed():
    messages = [stdc.compose("TEST", service=24, address="56N034W035"), stdc.compose("A", number=2)]
    return next(iter(build_frames(messages))).rstrip(b"\0")


_SENTENCES = dsc.sentences(dsc.compose("distress-alert", latitude=43.51, longitude=-1.25))
_SHEET = "Elevation;Azimuth;Vv [mV];Vh (µV);AF;loss;distance\n" + "".join(
    f"10;{azimuth};122,5;500;19;1;10\n" for azimuth in range(0, 360, 90)
)
_EVENT = {"signal": "beacon", "time_s": 0.25, "cn0_dbhz": 40, "hex": "FFFE2F"}
PARSERS = {
    "wav": (
        from_file("a.wav", capture),
        [
            recorders.wav(IQ, 48_000, "f4", recorders.auxi(406e6, START)),
            recorders.wav(IQ, 48_000, "i3", extensible=True, rf64=True),
            recorders.wav(IQ, 12_000, kiwi=True),
        ],
    ),
    "sigmf": (from_file("a.sigmf-meta", capture), [META]),
    "archive": (from_file("a.sigmf", capture), [recorders.archive(META, bytes(96))[:2600]]),
    "sdriq": (from_file("a.sdriq", capture), [recorders.sdriq(IQ, 48_000, 406e6, START)]),
    "name": (
        text(read_name),
        [
            "gqrx_20260304_050607_406030000_48000_fc.raw",
            "HackRF-20260304_050607-406_030MHz-48KSps.complex",
            "baseband_406030000Hz_05-06-07_04-03-2026.wav",
        ],
    ),
    "explain": (
        text(lambda line: shown(explain(line)[1])),
        [
            beacon.compose().hex,
            beacon.compose().hex_id,
            sgb.compose().hex,
            sgb.compose().hex_id,
            " ".join(map(str, CALL.symbols)),
            *(sentence.split("*")[0] for sentence in _SENTENCES),
        ],
    ),
    "beacon": (beacon_bits, [bytes.fromhex(beacon.compose().hex[6:])]),
    "sgb": (lambda data, folder: shown(explain(data[:26].ljust(26).hex()[:51])[1]), [bytes(range(26))]),
    "dsc": (
        lambda data, folder: shown(explain(" ".join(str(byte & 127) for byte in data))[1]),
        [
            bytes(call.symbols)
            for call in (CALL, dsc.compose(), dsc.compose("area", area=(44, -3, 5, 8), band="hf"))
        ],
    ),
    "frame": (frame, [_frame_seed()]),
    "position": (text(parse_position), ["43.5,-1.25", "43°30'10\"N 1 15.0W"]),
    "nmea": (
        lambda data, folder: last_fix(stream_lines(io.BytesIO(data))),
        [
            "$GPGLL,4330.12,N,00115.00,W,123400,A\r\n",
            "$GPGGA,123400,4330.12,N,00115.00,W,1,08,0.9,5.0,M,46.9,M,,\n",
            "$GPRMC,123400,A,4330.12,N,00115.00,W,2.0,84.0,040326,,\n",
        ],
    ),
    "bench": (
        from_file("bench.toml", lambda path: load_bench(path).facts()),
        ['dbm_at_full_scale = -20\nreference_stability = 2e-11\n[device]\nmodel = "A"\n'],
    ),
    "expectation": (
        from_file("a.expected.json", expectation),
        [json.dumps({"schema": 1, "input": {"rate_hz": 48e3, "signals": ["beacon"]}, "events": [_EVENT]})],
    ),
    "sheet": (
        from_file(
            "a.csv", lambda path: json.dumps(work_sheet(path, power_dbm=37).as_dict(), allow_nan=False)
        ),
        [_SHEET, "azimuth,PERP (mW)\n" + "".join(f"{30 * n},50\n" for n in range(12))],
    ),
    "messages": (
        from_file("a.json", lambda path: [shown(message) for message in load_messages(path)]),
        ['[{"text": "TEST", "service": 24, "address": "56N034W035", "priority": 1}, {"data_hex": "00FF"}]'],
    ),
    "decoder": (
        a_decoders_output,
        [json.dumps({"symbols": CALL.symbols, "ecc_ok": True, "time_s": 0.3}), _SENTENCES[0].split("*")[0]],
    ),
}


def seeds(name):
    return [seed if isinstance(seed, bytes) else seed.encode() for seed in PARSERS[name][1]]
