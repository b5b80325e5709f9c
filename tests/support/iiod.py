"""A stand-in PlutoSDR for the real libiio and pyadi-iio: iiod's text protocol on 127.0.0.1, in real time.

It follows the kernel's ad9361 driver in what matters to us:

- Each write of the rate, and each change of the FIR or a bandwidth, runs the transmit calibration unless
  the mode is `manual_tx_quad`; in `auto`, so does a transmit retune of over 100 MHz. `tones` lists them.
- The FPGA's filters by 8, the test modes and all else stay as they were left. Both directions share a rate.
- The receive gain is dropped under AGC, and its range depends on the frequency.
- An overflow is flagged while three good blocks are still queued.
- There is a second transmitter. With `usb=1` in the script, one context at a time gets in.
"""

import secrets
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
    | {"hardwaregain": "71 dB", "hardwaregain_available": "", "gain_control_mode": "slow_attack"},
    (PHY, "OUTPUT", "voltage0"): PATH | {"hardwaregain": "-10 dB"},
    (PHY, "OUTPUT", "voltage1"): {"hardwaregain": "-10 dB"},
    (PHY, "INPUT", "out"): {"voltage_filter_fir_en": "0"},
    (PHY, "OUTPUT", "altvoltage0"): LO,
    (PHY, "OUTPUT", "altvoltage1"): LO,
    **{(ADC, "INPUT", f"voltage{n}"): {"sampling_frequency": ""} for n in range(2)},
    **{(DAC, "OUTPUT", f"voltage{n}"): {"sampling_frequency": ""} for n in range(2)},
    **{(DAC, "OUTPUT", f"altvoltage{n}"): {"raw": "1", "scale": "0.25"} for n in range(4)},
}
DEVICE_ATTRIBUTES = {
    "calib_mode": "auto",
    "ensm_mode": "fdd",
    "filter_fir_config": "none",
    "tx_path_rates": "BBPLL:1 DAC:32000000 T2:1 T1:1 TF:1 TXSAMP:1000000",
}
RATE, RX_LO = (PHY, "INPUT", "voltage0", "sampling_frequency"), (PHY, "OUTPUT", "altvoltage0", "frequency")
TX_LO, POWERDOWN = ((PHY, "OUTPUT", "altvoltage1", name) for name in ("frequency", "powerdown"))
RX_POWERDOWN = (PHY, "OUTPUT", "altvoltage0", "powerdown")
LEVEL, SECOND_LEVEL = ((PHY, "OUTPUT", f"voltage{n}", "hardwaregain") for n in range(2))
GAIN, AGC = ((PHY, "INPUT", "voltage0", name) for name in ("hardwaregain", "gain_control_mode"))
CALIBRATION, STATE, LOOPBACK = (PHY, "calib_mode"), (PHY, "ensm_mode"), (PHY, "DEBUG", "loopback")
INVALID = b"-22\n"
GOOD_BLOCKS_AFTER_FLAG = 3
DTD = (
    "<!DOCTYPE context [<!ELEMENT context (device|context-attribute)*><!ELEMENT context-attribute EMPTY>"
    "<!ELEMENT device (channel|attribute|debug-attribute)*>"
    "<!ELEMENT channel (scan-element?,attribute*)><!ELEMENT attribute EMPTY><!ELEMENT scan-element EMPTY>"
    "<!ELEMENT debug-attribute EMPTY><!ATTLIST context name CDATA #REQUIRED>"
    "<!ATTLIST context-attribute name CDATA #REQUIRED value CDATA #REQUIRED>"
    "<!ATTLIST device id CDATA #REQUIRED name CDATA #IMPLIED>"
    "<!ATTLIST channel id CDATA #REQUIRED type CDATA #REQUIRED name CDATA #IMPLIED>"
    "<!ATTLIST scan-element index CDATA #REQUIRED format CDATA #REQUIRED>"
    "<!ATTLIST attribute name CDATA #REQUIRED><!ATTLIST debug-attribute name CDATA #REQUIRED>]>"
)


def description(serial):
    text = f'<?xml version="1.0"?>{DTD}<context name="network">'
    text += f'<context-attribute name="hw_serial" value="{serial}"/>'
    for device, name in NAMES.items():
        text += f'<device id="{device}" name="{name}">'
        for (owner, direction, channel), attributes in CHANNELS.items():
            if owner == device:
                text += f'<channel id="{channel}" type="{direction.lower()}" name="TX_{channel}">'
                if device != PHY and channel.startswith("voltage"):
                    bits = "12/16" if device == ADC else "16/16"
                    text += f'<scan-element index="{channel[-1]}" format="le:S{bits}&gt;&gt;0"/>'
                text += "".join(f'<attribute name="{key}"/>' for key in attributes) + "</channel>"
        if device == PHY:
            text += "".join(f'<attribute name="{key}"/>' for key in DEVICE_ATTRIBUTES)
            text += '<debug-attribute name="loopback"/>'
        text += '<debug-attribute name="direct_reg_access"/></device>'
    return f"{text}</context>".encode()


class Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(ConnectionError):
            for line in self.rfile:
                command, *words = line.decode().split() or ["nothing"]
                if command == "EXIT":
                    break
                if command != "nothing":
                    self.wfile.write(getattr(self, f"do_{command.lower()}")(self.server, *words))
        self.server.contexts.discard(self)

    def do_print(self, radio):
        if radio.script.get("usb") and radio.contexts:
            return b"-16\n"
        radio.contexts.add(self)
        return b"%d\n%s\n" % (len(radio.description), radio.description)

    def do_zprint(self, radio):
        return INVALID

    def do_version(self, radio):
        return b"0.24.standin\n"

    def do_timeout(self, radio, milliseconds):
        return b"0\n"

    def do_read(self, radio, *address):
        value = radio.read(address).encode() + b"\0"
        return b"%d\n%s\n" % (len(value), value)

    def do_write(self, radio, *words):
        address, value = words[:-1], self.rfile.read(int(words[-1])).rstrip(b"\0").decode()
        return b"%s\n" % words[-1].encode() if radio.write(address, value) else INVALID

    def do_open(self, radio, device, samples, mask, *cyclic):
        radio.log.append((time.time(), ("open", device, *cyclic), samples))
        self.device, self.blocks_to_gap = device, None
        self.due = time.time()
        return b"0\n"

    def do_close(self, radio, device):
        radio.log.append((time.time(), ("close", device), ""))
        return b"0\n"

    def move(self, radio, count, ahead):
        rate = radio.stream_rate(self.device)
        if radio.is_due("unplug", self.device):
            raise ConnectionError
        if radio.is_due("overflow", self.device):
            self.blocks_to_gap = GOOD_BLOCKS_AFTER_FLAG
            radio.state[ADC, "DEBUG", "direct_reg_access"] = "0x4"
        elif self.blocks_to_gap:
            self.blocks_to_gap -= 1
        lost = 0
        if self.blocks_to_gap == 0:
            lost, self.blocks_to_gap, radio.gap_at = round(0.5 * rate), None, radio.moved[self.device]
        radio.moved[self.device] += lost + count
        self.due += (lost + count) / rate
        time.sleep(max(self.due - ahead - time.time(), 0))
        return np.arange(radio.moved[self.device] - count, radio.moved[self.device]), rate

    def do_readbuf(self, radio, device, size):
        if radio.is_due("timeout", device):
            return b"-110\n"
        places, rate = self.move(radio, int(size) // 4, 0)
        turn = (radio.frequency - float(radio.state[RX_LO])) / rate
        samples = radio.air[places % len(radio.air)] * np.exp(2j * np.pi * turn * places)
        if radio.state[RX_POWERDOWN] == "1":
            samples *= 0
        data = np.rint(2047 * samples.view(float)).astype("<i2").tobytes()
        return b"%s\n00000003\n%s" % (size.encode(), data)

    def do_writebuf(self, radio, device, size):
        self.wfile.write(b"0\n")
        data = self.rfile.read(int(size))
        if radio.is_due("stall", device):
            radio.stalled_at = time.time()
            time.sleep(3)
        if radio.state[POWERDOWN] == "0":
            radio.tunings.add((radio.stream_rate(DAC), float(radio.state[TX_LO])))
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
        self.description = description(secrets.token_hex(8))
        self.state = {
            (*place, key): value for place, values in CHANNELS.items() for key, value in values.items()
        }
        self.state |= {(PHY, key): value for key, value in DEVICE_ATTRIBUTES.items()}
        self.log, self.blocks, self.script = [], [], {}
        self.moved, self.dividers = {ADC: 0, DAC: 0}, {ADC: 1, DAC: 1}
        self.contexts, self.tunings = set(), set()
        self.tones = []  # the time and the LO of each calibration
        self.calibrated_hz = float(self.state[TX_LO])
        self.air, self.frequency = np.zeros(1), 0
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()

    def read(self, address):
        if address[0] != PHY and address[-1] == "sampling_frequency":
            return str(round(self.stream_rate(address[0])))
        if address[-1] == "sampling_frequency":
            return self.state[RATE]
        if address[-1] == "hardwaregain_available":
            return "[{} 1 {}]".format(*self.gains_db)
        if address == CALIBRATION and self.state[CALIBRATION] == "manual_tx_quad":
            return "manual_tx_quad 26"
        return self.state.get(address, "0")

    def write(self, address, value):
        """False for a refusal."""
        name = address[-1]
        if name == "direct_reg_access":
            if " " in value:
                self.state[address] = "0"
            return True
        if name == self.script.get("refuse") or (self.state[STATE] == "sleep" and address != STATE):
            return False
        if address == GAIN and not self.gains_db[0] <= float(value) <= self.gains_db[1]:
            return False
        self.log.append((time.time(), address, value))
        if address == CALIBRATION:
            self.write_calibration(value)
        elif address[0] != PHY and name == "sampling_frequency":
            self.dividers[address[0]] = round(float(self.state[RATE]) / float(value))
        elif address != GAIN or self.state[AGC] == "manual":
            address = RATE if name == "sampling_frequency" else address
            has_changed, self.state[address] = self.state.get(address) != value, value
            if self.starts_calibration(address, has_changed):
                self.calibrate()
        return True

    def write_calibration(self, word):
        known = (
            ["auto", "manual"] if self.script.get("old_firmware") else ["auto", "manual", "manual_tx_quad"]
        )
        if word in known:
            self.state[CALIBRATION] = word
        elif word == "tx_quad":
            self.calibrate()

    def starts_calibration(self, address, has_changed):
        if address == TX_LO:
            is_far = abs(float(self.state[TX_LO]) - self.calibrated_hz) > 100e6
            return is_far and self.state[CALIBRATION] == "auto"
        is_filter = has_changed and address[-1] in ("rf_bandwidth", "voltage_filter_fir_en")
        return (address == RATE or is_filter) and self.state[CALIBRATION] != "manual_tx_quad"

    def calibrate(self):
        self.calibrated_hz = float(self.state[TX_LO])
        self.tones.append((time.time(), self.calibrated_hz))

    @property
    def gains_db(self):
        return (-1, 73) if float(self.state[RX_LO]) < 1.3e9 else (-3, 71)

    def stream_rate(self, device):
        return float(self.state[RATE]) / self.dividers[device]

    def is_due(self, fault, device):
        is_time = self.moved[device] >= self.script.get(fault, 1e9) * self.rate
        return is_time and self.script.pop(fault) is not None

    def device(self, **script):
        self.script = script
        return f"pluto:ip:127.0.0.1:{self.server_address[1]}"

    def play(self, samples, frequency, **script):
        self.air, self.frequency = samples, frequency
        return self.device(**script)

    def values(self, address):
        return [value for _, place, value in self.log if place == address]

    def sent(self):
        """Samples, rate and centre."""
        [tuning] = self.tunings
        return np.concatenate(self.blocks).astype(np.float32).view(np.complex64) / 2048, *tuning

    @property
    def was_opened(self):
        return bool(self.values(("open", DAC)) or self.tones) or "0" in self.values(POWERDOWN)

    @property
    def is_sending(self):
        return bool(self.blocks)

    @property
    def is_off(self):
        return (self.state[LEVEL], self.state[POWERDOWN]) == ("-89.75", "1")

    @property
    def off_at(self):
        assert self.is_off
        return next(
            when
            for when, place, value in self.log[self.log.index(self.opening) :]
            if (place, value) == (POWERDOWN, "1")
        )

    @property
    def opening(self):
        return next(entry for entry in self.log if entry[1] == ("open", DAC))
