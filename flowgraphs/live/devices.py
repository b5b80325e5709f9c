"""From the text of `--device` to a radio."""

from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from ...sdr.errors import RadioError
from ...sdr.radios.radio import Abilities, Found, Radio

_KINDS = {
    "sim": (".simulator", "SimulatedRadio"),
    "soapy": ("...sdr.radios.soapy", "SoapyRadio"),
    "pluto": ("...sdr.radios.pluto", "PlutoRadio"),
    "rtl_tcp": ("...sdr.radios.rtl_tcp", "RtlTcpRadio"),
    "audio": ("...sdr.radios.sound_card", "SoundCard"),
    "stdin": ("...sdr.radios.pipe", "Pipe"),
    "udp": ("...sdr.radios.pipe", "DatagramPipe"),
}


def _module(kind: str) -> Any:
    return import_module(_KINDS[kind][0], __package__)


def _kind_and_address(device: str) -> tuple[str, str]:
    kind, _, address = device.strip().partition(":")
    return kind.lower().replace("-", "_"), address


def is_pipe(device: str) -> bool:
    return _kind_and_address(device)[0] in ("stdin", "udp")


def is_tunable(device: str) -> bool:
    return not is_pipe(device) and _kind_and_address(device)[0] != "audio"


def open_radio(device: str) -> Radio:
    kind, address = _kind_and_address(device)
    if kind not in _KINDS:
        raise RadioError(
            f"unknown device {device!r}; give sim, soapy:driver=NAME, pluto:ip:HOST, pluto:usb:ADDRESS, "
            "rtl_tcp:HOST:PORT, audio, stdin or udp:HOST:PORT"
        )
    return getattr(_module(kind), _KINDS[kind][1])(address)


@dataclass(frozen=True)
class Attached:
    device: str
    label: str
    receiving: Abilities | None = None
    sending: Abilities | None = None
    problem: str | None = None
    gain_unit: str = "dB"

    @classmethod
    def of(cls, radio: Radio, device: str, label: str = "") -> "Attached":
        return cls(device, label, radio.receiving, radio.sending, gain_unit=radio.profile.gain_unit)


@dataclass
class Inventory:
    radios: list[Attached] = field(default_factory=list)
    missing: dict[str, str] = field(default_factory=dict)
    """What to install, by kind of device."""


def describe(device: str, label: str = "") -> Attached:
    with open_radio(device) as radio:
        return Attached.of(radio, device, label)


def take_inventory(network: bool = False) -> Inventory:
    inventory, found = Inventory(), [Found("sim", "simulated radio")]
    for kind in ("soapy", "pluto", "audio"):
        try:
            found += _module(kind).find(network)
        except (RadioError, RuntimeError, OSError) as error:
            inventory.missing[kind] = str(error)
    for device, label in found:
        try:
            inventory.radios.append(describe(device, label))
        except RadioError as error:
            inventory.radios.append(Attached(device, label, problem=str(error)))
    return inventory
