"""Fixes that are fit to charge on, from a receiver's NMEA."""

from firmware_bridge.gps.fix import Fix, NoFix, Quality
from firmware_bridge.gps.link import GpsLink, GpsSettings
from firmware_bridge.gps.reader import NmeaReader

__all__ = ["Fix", "GpsLink", "GpsSettings", "NmeaReader", "NoFix", "Quality"]
