"""From the sensor's readings to tracks, and from tracks to swarms."""
