"""Mathematics and settings that several nodes need. Nothing here talks to another node."""
