"""The world: physics, attackers, the radio medium, the recording and its pictures."""
