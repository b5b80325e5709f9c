from .event import SgbDetails as SgbDetails, SgbEvent as SgbEvent
from .sending import bursts as bursts
