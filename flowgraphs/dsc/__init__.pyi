from .event import DscDetails as DscDetails, DscEvent as DscEvent
from .sending import CallKeywords as CallKeywords, calls as calls, steady as steady
