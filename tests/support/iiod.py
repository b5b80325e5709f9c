"""A stand-in PlutoSDR for the real libiio and pyadi-iio: iiod's text protocol on 127.0.0.1, in real time."""

import socketserver
import threading
import time
from contextlib import suppress

import numpy as np
import pytest

PHY, ADC, DAC = "iio:device0", "iio:device1", "iio:device2"
NAMES = {PHY: "ad9361-phy", ADC: "cf-ad9361-lpc", DAC: "cf-ad9361-dds-core-lpc"}
LO = {"frequency": "2400000000", "frequency_available": "[325000000 1 3800000000]", "powerdown": "0"}
PATH = {"rf_bandwidth": "18000000", "sampling_frequency": "30720000"}
CHANNELS = {
    (PHY, "INPUT", "voltage0"): PATH
    | {"hardwaregain": "71 dB", "hardwaregain_available": "[-1 1 73]", "gain_control_mode": "slow_attack"},
    (PHY, "OUTPUT", "voltage0"): PATH | {"hardwaregain": "-10 dB"},
    (PHY, "INPUT", "out"): {"voltage_filter_fir_en": "0"},
    (PHY, "OUTPUT", "altvoltage0"): LO,
    (PHY, "OUTPUT", "altvoltage1"): LO,
    **{(ADC, "INPUT", f"voltage{n}"): {} for n in range(2)},
    **{(DAC, "OUTPUT", f"voltage{n}"): {} for n in range(2)},
    **{(DAC, "OUTPUT", f"altvoltage{n}"): {"raw": "1", "scale": "0.25"} for n in range(4)},
}
DEVICE_ATTRIBUTES = {
    "filter_fir_config": "none",
    "tx_path_rates": "BBPLL:1 DAC:32000000 T2:1 T1:1 TF:1 TXSAMP:1000000",
}
RATE, RX_LO = (PHY, "INPUT", "voltage0", "sampling_frequency"), (PHY, "OUTPUT", "altvoltage0", "frequency")
TX_LO, POWERDOWN = ((PHY, "OUTPUT", "altvoltage1", name) for name in ("frequency", "powerdown"))
LEVEL = (PHY, "OUTPUT", "voltage0", "hardwaregain")
DTD = (
    "<!DOCTYPE context [<!ELEMENT context (device)*><!ELEMENT device (channel|attribute|debug-attribute)*>"
    "<!ELEMENT channel (scan-element?,attribute*)><!ELEMENT attribute EMPTY><!ELEMENT scan-element EMPTY>"
    "<!ELEMENT debug-attribute EMPTY><!ATTLIST context name CDATA #REQUIRED>"
    "<!ATTLIST device id CDATA #REQUIRED name CDATA #IMPLIED>"
    "<!ATTLIST channel id CDATA #REQUIRED type CDATA #REQUIRED name CDATA #IMPLIED>"
    "<!ATTLIST scan-element index CDATA #REQUIRED format CDATA #REQUIRED>"
    "<!ATTLIST attribute name CDATA #REQUIRED><!ATTLIST debug-attribute name CDATA #REQUIRED>]>"
)


def description():
    text = f'<?xml version="1.0"?>{DTD}<context name="network">'
    for device, name in NAMES.items():
        text += f'<device id="{device}" name="{name}">'
        for (owner, direction, channel), attributes in CHANNELS.items():
            if owner == device:
                text += f'<channel id="{channel}" type="{direction.lower()}" name="TX_{channel}">'
                if not attributes:
                    bits = "12/16" if device == ADC else "16/16"
                    text += f'<scan-element index="{channel[-1]}" format="le:S{bits}&gt;&gt;0"/>'
                text += "".join(f'<attribute name="{key}"/>' for key in attributes) + "</channel>"
        text += "".join(f'<attribute name="{key}"/>' for key in DEVICE_ATTRIBUTES if device == PHY)
        text += '<debug-attribute name="direct_reg_access"/></device>'
    return f"{text}</context>".encode()


class Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(ConnectionError):
            for line in self.rfile:
                command, *words = line.decode().split() or ["nothing"]
                if command == "EXIT":
                    return
                if command != "nothing":
                    self.wfile.write(getattr(self, f"do_{command.lower()}")(self.server, *words))

    def do_print(self, radio):
        return b"%d\n%s\n" % (len(description()), description())

    def do_zprint(self, radio):
        return b"-22\n"

    def do_version(self, radio):
        return b"0.24.standin\n"

    def do_timeout(self, radio, milliseconds):
        return b"0\n"

    def do_read(self, radio, *address):
        value = radio.state.get(address, "0").encode() + b"\0"
        return b"%d\n%s\n" % (len(value), value)

    def do_write(self, radio, *words):
        address, value = words[:-1], self.rfile.read(int(words[-1])).rstrip(b"\0").decode()
        if address[-1] == radio.script.get("refuse"):
            return b"-22\n"
        if address[1] != "DEBUG":
            radio.state[address] = value
            radio.log.append((time.time(), address, value))
        elif " " in value:
            radio.state[address] = "0"
        return b"%s\n" % words[-1].encode()

    def do_open(self, radio, device, samples, mask, *cyclic):
        radio.log.append((time.time(), ("open", device, *cyclic), samples))
        self.started = time.time() - radio.moved / float(radio.state[RATE])
        return b"0\n"

    def do_close(self, radio, device):
        radio.log.append((time.time(), ("close", device), ""))
        return b"0\n"

    def move(self, radio, count, ahead):
        rate = float(radio.state[RATE])
        if radio.is_due("unplug"):
            raise ConnectionError
        if radio.is_due("overflow"):
            radio.moved += round(0.5 * rate)
            radio.state[ADC, "DEBUG", "direct_reg_access"] = "0x4"
        radio.moved += count
        time.sleep(max(self.started + radio.moved / rate - ahead - time.time(), 0))
        return np.arange(radio.moved - count, radio.moved), rate

    def do_readbuf(self, radio, device, size):
        if radio.is_due("timeout"):
            return b"-110\n"
        places, rate = self.move(radio, int(size) // 4, 0)
        turn = (radio.frequency - float(radio.state[RX_LO])) / rate
        samples = radio.air[places % len(radio.air)] * np.exp(2j * np.pi * turn * places)
        return b"%s\n00000003\n%s" % (
            size.encode(),
            np.rint(2047 * samples.view(float)).astype("<i2").tobytes(),
        )

    def do_writebuf(self, radio, device, size):
        self.wfile.write(b"0\n")
        data = self.rfile.read(int(size))
        if radio.is_due("stall"):
            radio.stalled_at = time.time()
            time.sleep(3)
        if radio.state[POWERDOWN] == "0":
            radio.blocks.append(np.frombuffer(data, "<i2") >> 4)
        self.move(radio, len(data) // 4, 0.12)
        return b"%d\n" % len(data)


class StandIn(socketserver.ThreadingTCPServer):
    daemon_threads = True
    rate = 1e6

    def __init__(self):
        try:
            import adi  # noqa: F401
        except (ImportError, OSError, AttributeError) as error:
            pytest.skip(f"needs pyadi-iio and libiio0: {error}")
        super().__init__(("127.0.0.1", 0), Connection)
        self.state = {
            (*place, key): value for place, values in CHANNELS.items() for key, value in values.items()
        }
        self.state |= {(PHY, key): value for key, value in DEVICE_ATTRIBUTES.items()}
        self.log, self.blocks, self.script, self.moved = [], [], {}, 0
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()

    def is_due(self, fault):
        return self.moved >= self.script.get(fault, 1e9) * self.rate and self.script.pop(fault) is not None

    def device(self, **script):
        self.script = script
        return f"pluto:ip:127.0.0.1:{self.server_address[1]}"

    def play(self, samples, frequency, **script):
        self.air, self.frequency = samples, frequency
        return self.device(**script)

    def values(self, address):
        return [value for _, place, value in self.log if place == address]

    def sent(self):
        samples = np.concatenate(self.blocks).astype(np.float32).view(np.complex64) / 2048
        return samples, float(self.state[RATE]), float(self.state[TX_LO])

    @property
    def was_opened(self):
        return bool(self.values(("open", DAC))) or "0" in self.values(POWERDOWN)

    @property
    def is_sending(self):
        return bool(self.blocks)

    @property
    def off_at(self):
        assert (float(self.state[LEVEL]), self.state[POWERDOWN]) == (-89.75, "1")
        return next(
            when
            for when, place, value in self.log[self.log.index(self.opening) :]
            if (place, value) == (POWERDOWN, "1")
        )

    @property
    def opening(self):
        return next(entry for entry in self.log if entry[1] == ("open", DAC))
