"""NMEA as receivers and loggers really give it."""

import os
import socket
import time
from contextlib import closing
from functools import reduce
from operator import xor

import pytest

from gmdss.codec.dsc import compose, parse_sentence, sentences
from gmdss.codec.dsc.replies import acknowledgement
from gmdss.codec.fixes import last_fix
from gmdss.flowgraphs.receiving import position_feed
from gmdss.flowgraphs.receiving.position_feed import PositionFeed, present_fix
from gmdss.sdr.line_sources import LineSource, NotNmea, is_stream

OLDER, FIX = "$GPGLL,4807.00,N,01131.00,E,120000,A", "$GPGLL,4330.00,N,00115.00,W,023400,A"


def sealed(sentence):
    return f"{sentence}*{reduce(xor, sentence[1:].encode()):02X}"


def soon(condition):
    deadline_s = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


@pytest.mark.parametrize(
    "line",
    [
        f"{FIX}  ",
        f"{FIX} 2026-03-04 02:34:01",
        f"02:34:01.250 {sealed(FIX)},1772591641",
        sealed(OLDER) + sealed(FIX),
        sealed("$GNGNS,023400.00,4330.00,N,00115.00,W,NA,10,1.2,5.0,46.9,,"),
    ],
)
def test_the_last_fix_counts(line):
    fix = last_fix([OLDER, line])
    assert (fix.latitude, fix.longitude, f"{fix.utc:%H%M}", fix.is_lost) == (43.5, -1.25, "0234", False)


@pytest.mark.parametrize(
    "line",
    [
        "$GPGLL,,,,,150000,V",
        "$GPGGA,150000,,,,,0,00,,,M,,M,,",
        "$GNGNS,150000,1000.00,N,00115.00,W,NN,00,,,,,",
        "$GPRMC,150000,A,1000.00,N,00115.00,W,0,0,040326,,,N",
    ],
)
def test_after_no_fix_a_reply_has_the_time_of_the_old_one(tmp_path, line):
    path, told = tmp_path / "gps.log", []
    path.write_text(f"{FIX}\n")
    feed = PositionFeed(str(path), told.append)
    path.write_text(f"{FIX}\n{line}\n")
    reply = acknowledgement(compose("position"), "002019999", "vhf", present_fix(feed))
    assert reply == compose(
        "position-ack", sender="002019999", to="201999999", latitude=43.5, longitude=-1.25, time="02:34"
    )
    assert ["lost its fix" in each for each in told] == [True]


def test_a_lost_fix_without_a_time_gets_none(tmp_path):
    (tmp_path / "gps.log").write_text("$GPGLL,4330.00,N,00115.00,W\n$GPGLL,,,,,150000,V\n")
    assert present_fix(PositionFeed(str(tmp_path / "gps.log"))).utc is None


@pytest.mark.parametrize("ending", [",1772591641.25", " 2026-03-04T02:34:01Z", "\t02:34", ";x"])
def test_a_call_with_a_time_stamp_after_it(ending):
    [sentence] = sentences(compose("distress-alert", nature="fire"))
    assert parse_sentence(sentence + ending) == parse_sentence(sentence)


def test_a_whole_symbol_as_telecommand():
    body = "$CDDSC,16,0020199990,12,{},00,1433000115,1234,2019999990,05,S 12:00"
    assert parse_sentence(body.format(112)) == parse_sentence(body.format(12).removesuffix(" 12:00"))


def test_udp_shares_its_port_and_keeps_all_between_polls():
    with socket.socket(type=socket.SOCK_DGRAM) as plotter, socket.socket(type=socket.SOCK_DGRAM) as sender:
        plotter.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        plotter.bind(("127.0.0.1", 0))
        place, heard = plotter.getsockname(), []
        with closing(LineSource(f"udp:127.0.0.1:{place[1]}")) as source:
            for number in range(3000):
                sender.sendto(f"$GPTXT,{number}".encode(), place)
                if number % 100 == 0:
                    time.sleep(0.01)
            soon(lambda: heard.extend(source.poll()) or len(heard) == 3000)
    assert heard == [f"$GPTXT,{number}" for number in range(3000)]


def test_a_wrong_baud_rate_is_said():
    near, far = os.openpty()
    with closing(LineSource(f"serial:{os.ttyname(far)}:4800")) as source:
        os.write(near, b"\xf8\x80x\x00\xfe\x1e" * 10)
        with pytest.raises(NotNmea, match=r"baud rate may not be 4800; try serial:.*:38400"):
            soon(lambda: source.poll() is None)
        heard = []
        os.write(near, f"\r\n{FIX}\r\n".encode() + b"\xb5b\x01\x07" * 20)
        soon(lambda: heard.extend(source.poll()) or FIX in heard)
    os.close(near)
    os.close(far)


@pytest.mark.parametrize("name", ["COM3", "com12:38400", r"\\.\COM12"])
def test_a_windows_port(name):
    assert is_stream(name)


def test_a_link_with_no_fix_is_said_and_one_that_drops_keeps_its_last(monkeypatch):
    monkeypatch.setattr(position_feed, "_FIRST_FIX_S", 0.0)
    monkeypatch.setattr(position_feed, "_REOPEN_S", 1e6)
    told = []
    with socket.create_server(("127.0.0.1", 0)) as server:
        feed = PositionFeed(f"tcp:127.0.0.1:{server.getsockname()[1]}", told.append)
        assert feed() is feed() is None and ["no fix yet" in each for each in told] == [True]
        with server.accept()[0] as link:
            link.sendall(f"{FIX}\r\n".encode())
    soon(lambda: "hung up" in told[-1])
    assert feed() == (43.5, -1.25)
