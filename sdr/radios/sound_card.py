"""A receiver's audio from a sound card: `audio`, `audio:NUMBER` or `audio:NAME`."""

from contextlib import suppress
from importlib import import_module
from typing import Any

from ..errors import RadioError, RadioLost
from .profiles import Profile
from .radio import BLOCK_S, NO_SAMPLES, Abilities, Chunk, Found, Radio, Setting

# Chosen: PortAudio's own choice is about 43 ms, which one busy moment overruns.
_BUFFER_S = 0.4


def _library() -> Any:
    try:
        return import_module("sounddevice")
    except (ImportError, OSError):
        raise RadioError(
            "a sound card needs pip install 'gmdss[audio]' and apt install libportaudio2"
        ) from None


def find(network: bool) -> list[Found]:
    cards = _library().query_devices()
    return [Found(f"audio:{card['index']}", card["name"]) for card in cards if card["max_input_channels"]]


class SoundCard(Radio):
    profile = Profile("sound card")
    kind = "audio"

    def __init__(self, address: str) -> None:
        self.name = f"audio:{address}".rstrip(":")
        self._sound = _library()
        self._stream: Any = None
        try:
            card = self._sound.query_devices(
                int(address) if address.isdecimal() else address or None, "input"
            )
        except (ValueError, OverflowError, self._sound.PortAudioError) as error:
            raise RadioError(f"{self.name} cannot be opened: {' '.join(str(error).split())}") from None
        self._card, rate_hz = card, card["default_samplerate"]
        self.receiving = Abilities((), ((rate_hz, rate_hz),))

    def facts(self) -> dict[str, str]:
        return {"card": self._card["name"], "PortAudio": self._sound.get_portaudio_version()[1]}

    def start(self, setting: Setting) -> Setting:
        if setting.bias_tee:
            raise RadioError("a sound card has no bias tee")
        # Asked for one channel, a stereo card gives the mean of both.
        channels = min(self._card["max_input_channels"], 2)
        self._earlier = NO_SAMPLES
        try:
            self._stream = self._sound.InputStream(
                setting.rate_hz,
                device=self._card["index"],
                channels=channels,
                dtype="float32",
                latency=_BUFFER_S,
            )
            self._stream.start()
        except self._sound.PortAudioError as error:
            raise RadioError(f"{self.name} cannot start to record: {error}") from None
        return setting._replace(rate_hz=self._stream.samplerate)

    def read(self) -> Chunk:
        try:
            samples, overflowed = self._stream.read(round(BLOCK_S * self._stream.samplerate))
        except self._sound.PortAudioError as error:
            raise RadioLost(f"{self.name}: {error}") from None
        # An overrun is flagged one read late, so each block waits for the next.
        earlier, self._earlier = self._earlier, Chunk(samples[:, 0].copy())
        return earlier._replace(overflowed=overflowed)

    def stop(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            with suppress(self._sound.PortAudioError):
                stream.close()
