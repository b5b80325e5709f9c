from . import beacon as beacon, dsc as dsc, homer as homer, sgb as sgb, stdc as stdc
from .beacon.event import BeaconEvent as BeaconEvent
from .captures.conversion import Converted as Converted, convert as convert
from .common.errors import USER_ERRORS as USER_ERRORS, Refused as Refused, SettingError as SettingError
from .common.events import Event as Event, Message as Message
from .common.keywords import (
    FileKeywords as FileKeywords,
    GeneratorKeywords as GeneratorKeywords,
    GuardKeywords as GuardKeywords,
    ListenerKeywords as ListenerKeywords,
    NoiseKeywords as NoiseKeywords,
    RadioKeywords as RadioKeywords,
    ReceiverKeywords as ReceiverKeywords,
    TransmitKeywords as TransmitKeywords,
    TuningKeywords as TuningKeywords,
)
from .common.waveform import Waveform as Waveform
from .dsc.event import DscEvent as DscEvent
from .homer.event import HomerEvent as HomerEvent
from .live.guard import Plan as Plan, Sent as Sent, transmit as transmit
from .live.listener import Listener as Listener, listen as listen
from .live.recording import Recorded as Recorded, record as record
from .receiving.decoder import Decoder as Decoder
from .receiving.inputs import (
    decode_capture as decode_capture,
    decode_file as decode_file,
    decode_samples as decode_samples,
)
from .sending.generator import Written as Written, generate as generate, generate_samples as generate_samples
from .sending.playback import from_capture as from_capture
from .sgb.event import SgbEvent as SgbEvent
from .signals import SIGNALS as SIGNALS, explain as explain
from .stdc.event import StdcEvent as StdcEvent
