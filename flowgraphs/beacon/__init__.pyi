from .event import BeaconDetails as BeaconDetails, BeaconEvent as BeaconEvent
from .sending import bursts as bursts
