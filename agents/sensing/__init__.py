"""What a defender makes of its own sensor, and what it passes on."""
