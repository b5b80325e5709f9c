from .event import BeaconDetails as BeaconDetails, BeaconEvent as BeaconEvent
from .sending import BurstKeywords as BurstKeywords, bursts as bursts
