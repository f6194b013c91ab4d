"""MAVLink, as ArduPilot and PX4 speak it. Only `link` does any I/O."""
