from .event import DscDetails as DscDetails, DscEvent as DscEvent
from .sending import Shape as Shape, calls as calls, steady as steady
