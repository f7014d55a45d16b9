"""The scales themselves, and the defaults of the strategy's keys."""

# [body radii] Between centres, with fresh news: a whole body's width of air between two rims.
SAFETY = 4
# [sqrt(thrust / string)] The control rate of a vehicle with little drag, whose thrust and not its drag stops it.
AGILITY = 1.5
# [1/tick] A loop that closes more of its error than this in one tick rings.
FASTEST_CONTROL = 0.2
# [speed] A net that tows faster leaves its members no thrust with which to hold their slots.
FASTEST_TOW = 0.8

# [transit] In hand for tying, on top of the time from which a swarm can see the line.
DEFAULT_TYING_TIME = 2
# [string] Members stray from their slots, and their strings need slack for it.
DEFAULT_SPACING = 0.8
# [string] Room for a net to give ground without entering the protected area.
DEFAULT_STAND_OFF = 2
# [string] How far a swarm drifts past the gathering line while it is being enclosed.
DEFAULT_RISK_MARGIN = 2
# [speed] Leaves as much again for dodging.
DEFAULT_TOW = 0.5

# [1] An attacker that bolts is allowed this many times the run that the two top speeds give it.
BOLT_ALLOWANCE = 1.5
# [speed] Closing speed is taken as at least this, so that a chase at near-equal speeds has a finite length.
LEAST_CLOSING_SPEED = 0.1
# [sensing radii] Waiting further in than this would give up more ground than a bolt could cost.
INNERMOST_ENGAGEMENT = 0.5
