"""Each parser of ours as a function of bytes, with inputs that it accepts. It may raise only USER_ERRORS."""

import io
import json
import math
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from gmdss.codec import beacon, dsc, sgb, stdc
from gmdss.codec.fixes import last_fix
from gmdss.codec.positions import parse_position
from gmdss.codec.quantities import DBM, HERTZ, parse_quantity
from gmdss.codec.stdc.assembly import Assembler
from gmdss.codec.stdc.building import build_frames
from gmdss.codec.stdc.egc import read_packet
from gmdss.codec.stdc.packets import Frame, Joiner, checksum, declared_length, egc_header_length
from gmdss.flowgraphs import USER_ERRORS, convert, explain
from gmdss.flowgraphs.common.frequency_text import read_frequency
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

from . import recorders, workbooks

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


def converted(path):
    """Its annotations and gaps go through `convert`."""
    capture(path)
    convert(open_capture(path), path.with_name("copy.sigmf"), start_s=1e-4, overwrite=True)
    assert open_capture(path.with_name("copy.sigmf")).frame_count


def repacked(name, pack, read):
    """The bytes are one part of an archive, whose checksums would stop most damage at the door."""
    return lambda data, folder: from_file(name, read)(pack(data), folder)


def sheet(path):
    json.dumps(work_sheet(path, power_dbm=37).as_dict(), allow_nan=False)


def quantity(line):
    with suppress(*USER_ERRORS):
        assert math.isfinite(parse_quantity(line, DBM))
    with suppress(*USER_ERRORS):
        assert math.isfinite(parse_quantity(line, HERTZ))
    assert math.isfinite(read_frequency(line).hertz)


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
_ROWS = [["Site 3"], ["azimuth", "PERP"], ["°", "mW"], [0, 50], [90, "50,5 mW"]]
_XLSX, _XLSX_SHEET = workbooks.xlsx({"a": _ROWS}, ["A1:B1"], {1: "mW"}), "xl/worksheets/sheet1.xml"
_ODS = workbooks.ods({"a": _ROWS}, {1: "mW"})
_PAIR = {"a.sigmf-meta": META.encode(), "a.sigmf-data": bytes(96)}
_IQ_TAR = recorders.iq_tar_files(IQ, 48_000, 406e6, "int16", channels=2)
_WV = b"{TYPE:SMU-WV,0}{COMMENT:centre 4 Hz}{CLOCK:48e3}{EMPTYTAG-3:#  }{WAVEFORM-17:#0123456789abcdef}"
_AU = b".snd" + b"".join(n.to_bytes(4) for n in (24, 64, 3, 8000, 1)) + bytes(range(64))
_ANNOTATED = json.loads(META)
_ANNOTATED["global"]["gmdss:volts_at_full_scale"] = 0.5
_ANNOTATED["captures"] += [{"core:sample_start": 16, "core:global_index": 4800}]
_ANNOTATED["annotations"] = [
    {"core:sample_start": 2, "core:sample_count": 9, "core:freq_lower_edge": -5, "core:freq_upper_edge": 9},
    {"core:sample_start": 9, "core:label": "a", "x:y": [1]},
]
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
    "annotations": (from_file("a.sigmf-meta", converted), [json.dumps(_ANNOTATED)]),
    "packed": (
        from_file("a.sigmf.gz", capture),
        [recorders.tar(_PAIR, "w:gz"), recorders.tar(_PAIR, "w:xz"), recorders.zipped(_PAIR)],
    ),
    "iq.tar": (from_file("a.iq.tar", capture), [recorders.tar(_IQ_TAR)[:3600]]),
    "iq.tar xml": (
        repacked("a.iq.tar", lambda data: recorders.tar(_IQ_TAR | {"a.xml": data}), capture),
        [_IQ_TAR["a.xml"]],
    ),
    "wv": (from_file("a.wv", capture), [_WV]),
    "audio": (from_file("a.take1", capture), [_AU]),
    "workbook": (from_file("a.xlsx", sheet), [_XLSX, _ODS]),
    "xlsx": (
        repacked("a.xlsx", lambda data: workbooks.with_part(_XLSX, _XLSX_SHEET, data), sheet),
        [workbooks.parts(_XLSX)[_XLSX_SHEET]],
    ),
    "ods": (
        repacked("a.ods", lambda data: workbooks.with_part(_ODS, "content.xml", data), sheet),
        [workbooks.parts(_ODS)["content.xml"]],
    ),
    "quantity": (text(quantity), ["406,025", "1.234,5 kHz", "-3.5e1", "ch 70"]),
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
    "position": (
        text(parse_position),
        ["43.5,-1.25", "43°30'10\"N 1 15.0W", "43,5 -1,25", "N4330.0 W001-15,0"],
    ),
    "nmea": (
        lambda data, folder: last_fix(stream_lines(io.BytesIO(data))),
        [
            "$GPGLL,4330.12,N,00115.00,W,123400,A\r\n",
            "$GPGGA,123400,4330.12,N,00115.00,W,1,08,0.9,5.0,M,46.9,M,,\n",
            "$GNGNS,123400,4330.12,N,00115.00,W,AN,08,0.9,5.0,46.9,,\n",
            "$GPRMC,123400,A,4330.12,N,00115.00,W,2.0,84.0,040326,,\n",
        ],
    ),
    "bench": (
        from_file("bench.toml", lambda path: load_bench(path).facts()),
        [
            'dbm_at_full_scale = -20\nreference_stability = 2e-11\n[device]\nmodel = "A"\n',
            "attenuation_db = 30,5 dB # pad\n",
        ],
    ),
    "expectation": (
        from_file("a.expected.json", expectation),
        [json.dumps({"schema": 1, "input": {"rate_hz": 48e3, "signals": ["beacon"]}, "events": [_EVENT]})],
    ),
    "sheet": (
        from_file("a.csv", sheet),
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
