"""The parts of a stand-in autopilot: its firmware's control loops, its estimator and its telemetry."""
