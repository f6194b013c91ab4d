"""Drives trips with a MAVLink autopilot."""

from controller.agent.piloting.autopilot import AutopilotVehicle

__all__ = ["AutopilotVehicle"]
