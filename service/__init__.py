"""The modewatch service and command: intake, stream logic, HTTP routes and dashboard."""

__version__ = "0.1.0"
