"""One node on each machine."""
