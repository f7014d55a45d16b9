"""Following bodies from scan to scan, for the coordinator and for a defender with a sensor of its own."""
