"""Obstacles as the world has them: what holds bodies and strings, and the attackers' ways round."""
