from .event import BeaconDetails as BeaconDetails, BeaconEvent as BeaconEvent
from .sending import BurstOptions as BurstOptions, bursts as bursts
