from .event import HomerDetails as HomerDetails, HomerEvent as HomerEvent
from .sending import sweeps as sweeps
