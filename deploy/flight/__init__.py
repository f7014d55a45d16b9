"""Real vehicles by MAVLink, and a stand-in for their autopilots."""
