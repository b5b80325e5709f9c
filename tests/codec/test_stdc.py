import hashlib
from dataclasses import replace

import numpy as np
import pytest

from gmdss.codec.errors import FieldError
from gmdss.codec.stdc import SERVICES, Frame, build_frames, compose
from gmdss.codec.stdc.addresses import navareas_at
from gmdss.codec.stdc.assembly import Assembler
from gmdss.codec.stdc.egc import read_packet
from gmdss.codec.stdc.framing import symbols_of
from gmdss.codec.stdc.packets import Joiner, medium
from gmdss.codec.stdc.selection import chosen_services, reason_to_hide
from support.corpus import CORPUS, needs_corpus

LONG = compose("".join(f"TEST LINE {n:03}\n" for n in range(60)))


def assembled(packets):
    assembler = Assembler()
    whole = [done for packet in packets if (part := read_packet(packet)) for done in assembler.add(part, 0)]
    return [done.message for done in (*whole, *assembler.expire(1e9))]


def packets_of(frames):
    joiner = Joiner()
    return [packet for frame in frames for packet in joiner.packets(Frame(frame), True)]


def test_the_check_values():
    [frame] = build_frames([compose("TEST MESSAGE ONLY\r\n", address=1)], 5000)
    assert [packet.hex().upper() for packet in Frame(frame).packets] == [
        "7D6D13880408206CF0F1390A6B54",
        "6CB4274802000800080002C29B",
        "B11C3120000101004401BBE05445D35420CD45D3D3C1C745204FCE4C56BC",
        "B20F31200001010044013275D90D8A612F",
    ]
    assert np.packbits(symbols_of(frame)[:128]).tobytes().hex().upper() == "323F52E0649B9056D6587DBD744363CE"
    assert (
        hashlib.sha256(symbols_of(frame)).hexdigest()
        == "248f9e6a12cf9d6b50efecfef86352d0b991a178a49cdb058d348e7930d37607"
    )


@needs_corpus
def test_the_real_header():
    header = bytes.fromhex((CORPUS / "inmarsat-c" / "real_egc_header.hex").read_text())
    part = read_packet(header + bytes(242))
    message = part.message
    assert (message.service, message.priority, message.repetition, message.number, message.les) == (
        "31",
        1,
        15,
        56203,
        340,
    )
    assert (message.address.text, part.block, part.more_follows, len(part.content)) == (
        "NAVAREA 4",
        1,
        True,
        240,
    )
    assert read_packet(header[:-1] + bytes(243)) is None


def test_any_messages_survive_being_cut_across_frames():
    random = np.random.default_rng(0)
    messages = [
        compose(
            random.bytes(random.integers(600)), service=code, number=number, single_header=number % 3 == 0
        )
        for number, code in enumerate(list(SERVICES) * 20)
    ]
    frames = list(build_frames(messages, 9990))
    assert all(Frame(frame).is_whole and frame[-1] == 0 for frame in frames)
    assert [replace(message, parts=(message.data,)) for message in assembled(packets_of(frames))] == messages


def test_interleaved_and_repeated_messages_are_shown_once():
    other = replace(LONG, number=2, parts=(LONG.data[::-1],))
    mixed = [packet for pair in zip(LONG.packets(), other.packets(), strict=True) for packet in pair]
    assert [message.data for message in assembled(mixed + list(replace(LONG, repetition=1).packets()))] == [
        LONG.data,
        other.data,
    ]
    assert len(assembled([*LONG.packets(), *compose("ANOTHER, WITH THE SAME NUMBER").packets()])) == 2


def test_gaps_are_marked_and_a_rebroadcast_fills_them():
    packets = list(LONG.packets())
    [gapped] = assembled(packets[:2] + packets[3:-2])
    assert (gapped.complete, gapped.text) == (False, f"{LONG.text[:256]}[...]{LONG.text[272:768]}[...]")
    assert [message.text for message in assembled(packets[2:] + packets[:3])] == [LONG.text]


def test_a_bad_packet_does_not_hide_the_later_ones_and_a_lost_frame_joins_nothing():
    frames = list(build_frames([replace(LONG, parts=(LONG.data * 3,))]))
    damaged = Frame(frames[0][:28] + b"\x07" + frames[0][29:])
    assert (damaged.is_whole, len(damaged.packets)) == (False, len(Frame(frames[0]).packets) - 1)
    assert set(packets_of(frames[::2])) <= set(packets_of(frames))
    assert Frame(frames[0][:27] + medium(0xAA, b"secret")).as_dict()["private_packets"] == 1


@pytest.mark.parametrize(
    ("service", "address", "sent", "inside", "outside"),
    [
        (24, "56N034W035", "38228023", (56.5, -34), (56.7, -34)),
        (44, "0,179,200", "00B300C8", (-2, -179), (0, -177)),
        (4, "60N010W30025", "3C0A9E19", (61, 14), (59, 0)),
        (34, "-5,170,10,20", "85AA0A14", (4, -171), (4, -169)),
        (13, "01KA", "01CBC1", (55, 3), (-30, 100)),
        (31, "14", "0E", (-20, -175), (50, 0)),
    ],
)
def test_areas(service, address, sent, inside, outside):
    message = compose(service=service, address=address)
    assert message.address_bytes.hex().upper() == sent
    assert reason_to_hide(message, chosen_services(["none"]), inside) is None
    assert reason_to_hide(message, chosen_services(["all"]), outside) == "for another area"


def test_every_sea_lies_in_a_navarea():
    seas = [
        (0, -25),
        (15, 65),
        (-40, 50),
        (30, -150),
        (20, 130),
        (-50, -140),
        (35, 20),
        (25, -90),
        (80, 10),
        (55, 150),
    ]
    assert all(navareas_at(*place) for place in seas)


@pytest.mark.parametrize(
    ("fields", "services", "shown"),
    [
        ({"service": 13, "address": "02AE"}, ["00"], False),
        ({"service": 13, "address": "02AE"}, ["00,13"], True),
        ({"service": 0, "priority": "urgency"}, ["73"], True),
        ({"service": 2}, [], False),
        ({"service": 2}, ["2"], True),
    ],
)
def test_services(fields, services, shown):
    assert (reason_to_hide(compose(**fields), chosen_services(services), None) is None) == shown


def test_presentations():
    assert compose("Wind 25 (SW), 3.5/4?\n", presentation="ita2").text == "WIND 25 (SW), 3.5/4?\r\n"
    assert replace(LONG, parts=(b"\xc1\x41",)).text == "A_"


@pytest.mark.parametrize(
    "fields",
    [
        {"service": 99},
        {"priority": 4},
        {"address": 22},
        {"service": 24, "address": "91N000E001"},
        {"text": "é"},
        {"text": "x" * 70_000},
        {"les": 99},
    ],
)
def test_refusals_name_the_field(fields):
    with pytest.raises(FieldError) as error:
        compose(**fields)
    assert error.value.field == list(fields)[-1]
