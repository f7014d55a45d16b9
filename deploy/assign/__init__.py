"""One stored split case, on the tuned solver or on another."""
