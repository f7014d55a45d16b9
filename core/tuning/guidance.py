"""The control laws, the neighbour monitor, the control barrier function (CBF) filter and net avoidance.

The units in brackets are explained in `__init__.py`.
"""

# --- Control laws ---

# [control rates] Gain of the outer loop, from position error to velocity.
POSITION_GAIN = 0.9
# [control rates] Gain of the inner loop, from velocity error to thrust. The two loops are near critical damping.
VELOCITY_GAIN = 2
# [thrust] Braking that must be able to stop a defender at its goal. This limits speed only when drag is low.
ARRIVAL_THRUST = 0.7
# [capture] An interceptor aims to come this near, because its target's position is only an estimate.
AIM_RADIUS = 0.4
# [transit] From this long before capture, an interceptor aims straight at its target, which a net may be dragging.
DIRECT_AIM_TIME = 2
# [patience] The longest that an interceptor waits for its target to come further into the sensing zone.
LONGEST_WAIT = 2
# [sight] A waiting interceptor stays this far from its target, so that the target does not see it and flee.
WAITING_DISTANCE = 1.2

# --- The certificate (see vehicles/certificate.py) ---

# [capture] The least spare that is certified. With less, the rim grows without bound, and rounding would decide.
LEAST_SPARE = 0.1
# [points] Points of the rim at which a certificate is checked. They are under 1 % of its radius apart.
CERTIFIED_POINTS = 720
# [transit] An interceptor with less margin than this claims right of way: about what one avoidance can cost it.
URGENT_MARGIN = 1.0
# [levels] The urgency of an interceptor that lacks URGENT_MARGIN. Few levels keep two rivals from trading places.
MOST_URGENT = 8

# --- Neighbour monitor ---

# [defenders] The most neighbours in one CBF filter: a ring of six round a defender, and one more.
MOST_WATCHED = 7
# [1/control rate] How far ahead conflicts are predicted: longer than a stop from full speed takes.
LOOK_AHEAD = 3.0
# [string] Neighbours are ignored beyond this range plus the distance that two can close in LOOK_AHEAD.
MONITOR_RANGE = 1.2
# [string] A defender of another team is monitored if its miss distance is below this: it may cross a string.
STRANGER_MISS = 0.8
# [string] The same limit for a teammate. It is smaller because neighbouring slots are almost a string apart.
TEAMMATE_MISS = 0.45
# [1] Weight of a neighbour's distance against its miss distance, so that near neighbours rank first.
DISTANCE_WEIGHT = 0.3
# [string] A neighbour with a smaller miss distance is a threat, and is sent beacons more often.
THREAT_MISS = 0.25
# [speed] A neighbour with a lower relative speed is never a threat.
THREAT_SPEED = 0.1
# [thrust] Thrust assumed of a neighbour since its last beacon. Full thrust across the course is rare.
UNHEARD_THRUST = 0.7
# [string] The most by which old information widens a barrier. More would push teammates out of their slots.
MOST_BARRIER_WIDENING = 0.25
# [response] How far ahead a string crossing is predicted: enough time to release the string.
CROSSING_TIME = 0.5
# [links] A crossing this far beyond either end of a string still counts, because the ends move too.
CROSSING_OVERHANG = 0.15
# [safety] A defender of another team that is this near a string counts as crossing the string.
CROSSING_DISTANCE = 0.5

# --- CBF filter ---

# [control rates] Both poles of a barrier. The vehicle can almost follow this rate.
BARRIER_RATE = 4 / 3
# [1] A defender's share of an avoidance when the neighbour is heard, and so runs a filter too.
BARRIER_SHARE = 0.5
# [1] The share of an avoidance that is left to an interceptor with right of way.
RIGHT_OF_WAY_SHARE = 0.1
# [1] The share of a blocked thrust that is turned to the right, so that head-on pairs pass each other.
KEEP_RIGHT = 0.5
# [1] A defender that already heads this much to the left passes on the left, so as not to cross the other's path.
LEANING = 0.15
# [1] A defender is stuck if the filter leaves it less than this share of its nominal thrust.
STUCK_THRUST_SHARE = 0.15
# [1] Weight of a barrier violation against a deviation from the nominal thrust. A violation is much worse.
VIOLATION_PRICE = 100.0
# [thrust] A barrier's demand is clipped to this, to keep the relaxed problem well scaled.
MOST_DEMAND = 10.0
# [steps] Bisections of the relaxed problem's barrier violation: enough for a millionth of the thrust.
RELAXING_STEPS = 24
# [1] The slope of the relaxed problem's cost is measured over this share of the remaining interval.
SLOPE_STEP = 0.01

# --- Net avoidance ---

# [string] A defender on its own keeps this far from a closed net, which may turn while the defender passes.
CLOSED_NET_BERTH = 0.4
# [string] A defender on its own keeps this far from the end of an open net that it flies round.
END_BERTH = 0.25
# [end berths] The defender aims this far beyond the net's end, so that it does not stall beside the end.
PAST_THE_END = 0.3
# [capture] An enclosed attacker that leans on a string is captured from this far outside the string.
CAPTIVE_STAND_OFF = 0.7
# [speed] A defender matches a net's velocity up to this, which leaves some speed for going round the net.
MOST_CARRIED = 0.8
# [1] On the way to a goal on a net's rim, a defender swings out by this share of the distance to clear the corners.
SWING = 0.5
# [transit] A defender starts to dodge a towing net this long before they would meet.
DODGE_TIME = 4
# [net's speed] The least speed of a dodge. The net would overtake a slower defender.
DODGE_SPEED = 1.2
# [safety] The barrier's distance from a string, unless that would put an enclosed attacker out of reach.
STRING_DISTANCE = 1.5
# [thrust] The most that the barrier of a string or a net may demand, so that the demand can always be met.
STRING_THRUST = 0.9

# --- Keeping a real vehicle clear of attackers ---

# [capture] A real vehicle keeps halfway between contact with an attacker and this distance, so it still captures.
ATTACKER_DISTANCE = 0.85
# [thrust] Braking assumed for keeping that distance. The remaining thrust answers the attacker's turns.
LATE_BRAKING = 0.6
# [control rates] Gain that pulls the vehicle back to the closing speed that LATE_BRAKING allows.
LATE_GAIN = 5
