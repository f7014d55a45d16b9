"""Obstacles and the fence: roadmaps, barriers, and room for nets."""

# [safety] A defender's ways keep this far from edges, just outside its barrier.
BODY_CLEARANCE = 1.25
# [clearance] A grown corner is cut off this far out, so that a sharp one does not become a spike.
MITRE = 1.5
# [clearance] A straight line may come this near, so that one from corner to corner is not lost to rounding.
GRAZING = 0.8
# [clearance] At its two ends it is checked only against the edges themselves, since a target may lean on one.
END_TRIM = 1.5
# [corners] Each is joined to so many of its nearest: the next few buildings' corners.
LINKS = 12
# [corners] Tried from a place that has no link among those, such as the inside of a long yard.
FAR_LINKS = 100
# [corners] A way may end by any of this many near its goal: both sides of the nearest building.
GOAL_LINKS = 4
# [1] A way is first looked for among those up to this many times the straight line, which spares most of a large map.
USUAL_DETOUR = 1.3
# [trees] Shortest-way trees that are kept; a few for each target.
KEPT_TREES = 128
# [roadmaps] That are kept: one for a defender, and one for each size of net.
KEPT_ROADMAPS = 16
# [1] Nets whose sizes are within this ratio share a roadmap.
SIZE_STEP = 1.2
# [sensing radii] The detour that stands for no way at all; finite, so that costs can still be compared.
NO_WAY = 1
# [1/control rate] A way is worked out afresh this often, and followed in between.
REPLAN = 3
# [safety] The barrier at an edge, unless that would put an attacker that leans on it out of reach.
WALL_DISTANCE = 1.0
# [speed / control rate] Edges further off than this raise no barrier.
WALL_RANGE = 3
# [edges] Barriers at once, nearest first: enough for a dead end.
MOST_WALLS = 4
# [allowance] Of two defenders' allowance for errors, what one keeps from an edge: over four deviations.
OWN_ALLOWANCE = 0.75
# [safety] A net keeps this far from edges, so that its members' barriers leave them on their slots.
NET_BERTH = 2
# [control rates] How fast the room between a net and an edge may be used up.
NET_RATE = 0.4
# [points] Along a swarm's way, at which room to gather is looked for.
PLACES = 48
# [radius] A net would like this much room round its line, or else its half-length, to meet a swarm that slides aside.
WANTED_ROOM = 4
# [1] Gathering at the very end of a swarm's way and not the start is worth this share of that room.
LATE_PRICE = 0.5
# [transit] An open net that is walled off from its swarm for this long is gathered again elsewhere.
WALLED_TIME = 3
# [speed] A swarm that makes less than this over a whole patience is stuck.
STUCK_SPEED = 0.03
# [body radii] Kept from an edge beyond the body itself, against rounding and the bend of a tick's path.
SKIN = 0.2
# [1] Edges are looked up this much further out than they matter, so that one look-up lasts many ticks.
LOOKING_SLACK = 0.5
# [string] From this near its pocket a net goes for its swarm, whatever room there is.
MEETING_RANGE = 2
# [1] A closed net is drawn tight for a way that is shorter than this share of its own.
WORTH_SQUEEZING = 0.7
# [string] The least room that a tight net leaves its captives, from its centre to its strings.
TIGHT_ROOM = 0.3
# [string] A towing net this near a corner of its way heads for the next.
PASSED = 0.3
# [speed] A net may move this fast to make room for a change of shape.
MAKING_ROOM = 0.4
# [radius] A swarm is met this far before its line, so there must be room there too.
MEETING = 2
# [points] Of those along its way, the best so many are tried for a line.
TRIED_PLACES = 16
# [1] A chase is begun if this many times the target's run, straight away from its chaser, ends inside the fence.
RUN_OUT = 1.5
# [bearings] Tried for coming at a target from the side.
BEARINGS = 24
# [transit] The planner works out a detour afresh this often; it changes only as corners are passed.
DETOUR_MEMORY = 2
# [1] A defender keeps its way until its goal has moved this share of the distance to it.
GOAL_DRIFT = 0.15
# [1] Near edges are ranked again after this share of their range has been flown.
RANKING_STEP = 0.08
