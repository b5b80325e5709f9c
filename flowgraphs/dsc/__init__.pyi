from .event import DscDetails as DscDetails, DscEvent as DscEvent
from .sending import calls as calls, steady as steady
