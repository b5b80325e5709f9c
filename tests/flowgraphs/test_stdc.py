from pathlib import Path

import numpy as np
import pytest

from gmdss.codec.stdc import build_frames, compose
from gmdss.flowgraphs import Decoder, Refused, decode_file, decode_samples, generate_samples, transmit
from gmdss.flowgraphs.stdc import channel, matrix
from support.beacon import noise, noisy, tone
from support.cli import objects
from support.corpus import CORPUS, rows
from support.stdc import bpsk

FRAMES = list(build_frames([compose(np.random.default_rng(0).bytes(5200))]))


def with_noise(samples, rate, ebn0, seed=0):
    return noisy(samples, rate, ebn0 + 27.78, seed)


def frames_of(samples, rate, **settings):
    events = decode_samples(samples, rate, frames=True, signals=["stdc"], **settings)
    return [event.message.data for event in events if event.as_dict()["kind"] == "frame"]


@pytest.mark.parametrize(
    "row",
    [
        row
        for row in rows("inmarsat-c/recordings.json", "file")
        if not row.id or row.id.endswith(("wav", "flac"))
    ],
)
def test_recordings(row):
    path, expected = CORPUS / "inmarsat-c" / row["file"], row["expected"]
    events = [event.as_dict() for event in decode_file(path, frames=True, services=["all"])]
    assert [e["hex"].lower() for e in events if e["kind"] == "frame"] == [
        frame["hex"] for frame in expected["frames"]
    ]
    keys = ("service", "priority", "repetition", "message_number", "les", "address_hex")
    heard = [
        [*(str(e[key]).lower() for key in keys), e["text"] or e["data_hex"].lower()]
        for e in events
        if e["kind"] == "egc"
    ]
    assert heard == [
        [*(str(m[key]) for key in keys), m.get("text") or m["data_hex"]] for m in expected["egc_messages"]
    ]
    assert {event.message.service for event in decode_file(path)}.isdisjoint({"02", "23", "33", "72"})


@pytest.mark.parametrize(("drift", "ppm"), [(1, 300), (-1, -300)])
def test_weak_with_drift_and_clock_error(drift, ppm):
    heard = frames_of(with_noise(bpsk(FRAMES, 9600, 1900, drift, ppm, lead_s=0), 9600, 4.5), 9600)
    assert sum(frame in heard for frame in FRAMES) >= len(FRAMES) - 1
    assert heard[0][:14] == FRAMES[0][:14]


def test_it_follows_a_long_drift():
    assert frames_of(with_noise(bpsk(FRAMES * 3, 9600, -500, 4), 9600, 8), 9600) == FRAMES * 3


def test_phase_slips_inside_a_frame_are_repaired():
    samples = bpsk(FRAMES[:3], 9600, slips=[3000, 7777, 10_400, 16_000, 20_700, 25_000])
    assert frames_of(with_noise(samples, 9600, 6), 9600) == FRAMES[:3]


@pytest.mark.parametrize("fade_s", [0.4, 12, 40])
def test_it_locks_again_after_a_fade(fade_s):
    samples = bpsk(FRAMES, 9600, 700)
    samples[11 * 9600 : round((11 + fade_s) * 9600)] = 0
    lost = 0 if fade_s < 1 else int((10.7 + fade_s) // 8.64)
    assert set(frames_of(with_noise(samples, 9600, 9), 9600)) >= {FRAMES[0], *FRAMES[1 + lost :]}


def test_every_channel_in_view_beside_a_spike():
    parts = [
        bpsk(FRAMES[n : n + 1], 125e3, offset, roll_off=0.6 + n / 5)
        for n, offset in enumerate((-49e3, 200, 5200))
    ]
    samples = (
        with_noise(parts[0] + parts[1] + 10 * parts[2], 125e3, 8) + 0.3 + tone(len(parts[0]), 125e3, 30e3)
    )
    assert set(frames_of(samples, 125e3, center_hz=1537.1e6)) == set(FRAMES[:3])


def test_audio_and_any_split():
    audio = with_noise(bpsk(FRAMES[:2], 11_025, 1500), 11_025, 11).real.copy()
    decoder = Decoder(11_025, kind="audio", frames=True)
    cuts = np.sort(np.random.default_rng(0).integers(len(audio), size=70))
    events = [event for block in np.split(audio, cuts) for event in decoder.process(block)] + decoder.finish()
    assert events == decode_samples(audio, 11_025, frames=True)
    assert [event.whole for event in events] == [True, False, True]


def test_noise_and_other_bpsk_give_nothing():
    other = np.repeat(np.random.default_rng(0).choice([-1, 1], 36_000), 8)
    assert decode_samples(noise(288_000, 9600, 40) + other, 9600, frames=True) == []


def test_the_modulator_agrees_with_a_separate_one():
    ours = generate_samples(channel(), rate_hz=9600, pad_s=0.3)
    theirs = bpsk(list(build_frames([compose()])), 9600)
    assert abs(np.vdot(ours[: len(theirs)], theirs)) / len(theirs) * 9.24 / 8.64 == pytest.approx(
        0.7, abs=0.01
    )


def test_urgency_needs_a_second_consent():
    with pytest.raises(Refused, match="allow-distress"):
        transmit(channel([compose(), compose(number=2, priority=2)]), "sim", dummy_load=True)


def test_the_matrix_cannot_be_filtered_out_in_its_area(gmdss):
    gmdss("generate stdc --preset matrix --position=-17,179.5 --rate 4800 -o x.cs16")
    Path("gps").write_text("$GPGLL,1700.000,S,17930.000,W,123400,A\n")
    shown = objects(gmdss("decode x.cs16 --rate 4800 --services none --position-from gps --json"))
    assert len(shown) == 46
    assert all(event["text"].startswith("TEST ONLY") for event in shown)
    elsewhere = gmdss("decode x.cs16 --rate 4800 --position 50,0")
    assert "not shown: 32 messages for another area" in elsewhere.stderr


def test_every_address_of_the_matrix_can_be_the_terminals_own():
    messages = matrix(47, -5, navarea=2, coastal_area="K", terminal=4321, group=77, chart_area=9)
    own = {"navarea": 2, "terminal": 4321, "group": 77, "area": 9, "fleet": 0}
    for message in messages:
        address = message.address
        assert address.covers(47, -5)
        if address.kind == "coastal":
            assert (address.fields["navarea"], address.fields["area"]) == (2, "K")
        elif address.kind in own:
            assert address.fields == {address.kind: own[address.kind]}
    with pytest.raises(ValueError, match="terminal"):
        matrix(terminal=1 << 24)


def test_messages_from_a_file_stay_text(gmdss):
    Path("m.json").write_text(
        '{"Text": "ONE", "service": "00"}\r\n\r\n{"data_hex": "1b5b32", "presentation": "ia5"}', "utf-16"
    )
    gmdss("generate stdc --messages m.json --count 2 --audio -o x.wav")
    text = gmdss("decode x.wav").stdout
    assert text.count("| ONE") == 1
    assert "\x1b" not in text
    assert "Message number" in gmdss("explain", b"".join(compose().packets()).hex()).stdout


def test_the_commands_matrix_takes_the_terminals_addresses(gmdss):
    line = "generate stdc --preset matrix --position 47,-5 --rate 4800"
    assert (
        "without --chart-area"
        in gmdss(line, "--terminal", 1, "--group", 1, "--coastal-area", "K", "-o", "y.cs16").stderr
    )
    gmdss(f"{line} --navarea 2 --coastal-area K --terminal 4321 --group 77 --chart-area 9 -o x.cs16")
    assert "4321" in gmdss("decode x.cs16 --rate 4800 --signal stdc").stdout
    assert "only with --preset" in gmdss("generate stdc --terminal 4321 -o z.cs16", status=2).stderr
