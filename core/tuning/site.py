"""Obstacles and the fence: roadmaps, barriers, and room for nets.

The units in brackets are explained in `__init__.py`.
"""

# --- Roadmaps ---

# [safety] A defender's paths keep this far from edges, or this many of the guard's clearances if those are larger.
BODY_CLEARANCE = 1.25
# [clearance] A corner of an inflated obstacle is cut off this far out, so that a sharp corner does not become a spike.
MITRE = 1.5
# [clearance] A straight path may come this near an edge, so that rounding does not block it from corner to corner.
GRAZING = 0.8
# [clearance] This much of each end of a path needs no clearance, since a target may lean on an edge.
END_TRIM = 1.5
# [corners] Each corner is joined to this many of its nearest corners, which reaches the next few buildings.
LINKS = 12
# [corners] Corners tried from a position that reaches none of the nearest, such as the inside of a long yard.
FAR_LINKS = 100
# [corners] A path may end through any of this many corners near its goal: both sides of the nearest building.
GOAL_LINKS = 4
# [1] The first search covers paths up to this many times the straight line, which skips most of a large map.
USUAL_DETOUR = 1.3
# [trees] The size of the cache of shortest-path trees: a few for each target.
KEPT_TREES = 128
# [roadmaps] The size of the cache of roadmaps: one for a defender, and one for each size of net.
KEPT_ROADMAPS = 16
# [1] Nets whose sizes are within this ratio share a roadmap.
SIZE_STEP = 1.2
# [sensing radii] The detour assumed when there is no path. It is finite so that costs can still be compared.
NO_WAY = 1
# [1/control rate] The time for which a defender follows a path before it plans again.
REPLAN = 3
# [transit] The time for which the coordinator reuses a detour, which changes only as corners are passed.
DETOUR_MEMORY = 2
# [1] A defender keeps its path until the goal has moved by this share of the distance to the goal.
GOAL_DRIFT = 0.15

# --- Stalls ---

# [transit + response] A defender has stalled after this long with no progress: enough to brake, turn and fly back.
STALL_TIME = 2
# [clearance] A defender that stalls this near an edge takes its passage for a dead end.
PASSAGE = 3
# [places] The most dead ends on the way to one goal, since each needs a new roadmap.
MOST_DEAD_ENDS = 2

# --- Keeping defenders clear of edges ---

# [safety] The barrier's distance from an edge, unless that would put an attacker at the edge out of reach.
WALL_DISTANCE = 1.0
# [speed / control rate] Edges beyond this range get no barrier.
WALL_RANGE = 3
# [edges] The most edges with a barrier at one time, nearest first: enough for a dead end.
MOST_WALLS = 4
# [allowance] The share of two defenders' error allowance that one keeps from an edge: over four deviations.
OWN_ALLOWANCE = 0.75
# [body radii] The gap between a body and an edge, for rounding errors and the curve of the path within one tick.
SKIN = 0.2
# [1] Edges are looked up this much further out than needed, so that one look-up lasts many ticks.
LOOKING_SLACK = 0.5
# [1] Nearby edges are ranked again after the defender has flown this share of their range.
RANKING_STEP = 0.08

# --- Room for nets ---

# [safety] A net keeps this far from edges, so that its members' barriers do not push them off their slots.
NET_BERTH = 2
# [control rates] How fast the clearance between a net and an edge may be used up.
NET_RATE = 0.4
# [points] Points along a swarm's path at which the coordinator looks for room to gather.
PLACES = 48
# [points] The best this many of those points are tried for a gathering line.
TRIED_PLACES = 16
# [radius] Room wanted round a gathering line, or else its half-length, to meet a swarm that slides aside.
WANTED_ROOM = 4
# [1] Gathering at the end of a swarm's path, instead of at the start, costs this share of the wanted room.
LATE_PRICE = 0.5
# [radius] A net meets its swarm this far in front of the gathering line, so there must be room there too.
MEETING = 2
# [transit] An open net that obstacles separate from its swarm for this long gathers again elsewhere.
WALLED_TIME = 3
# [speed] A swarm is stuck if its mean speed over one whole patience is below this.
STUCK_SPEED = 0.03
# [string] With the swarm this near its pocket, a net goes for the swarm however little room there is.
MEETING_RANGE = 2
# [1] A closed net tightens if that opens a path shorter than this share of its present path.
WORTH_SQUEEZING = 0.7
# [string] The least distance from a tightened net's centre to its strings, which is room for the attackers.
TIGHT_ROOM = 0.3
# [string] A towing net this near a waypoint heads for the next waypoint.
PASSED = 0.3
# [speed] A net may move this fast to make room for a change of shape.
MAKING_ROOM = 0.4

# --- Chases inside a fence ---

# [1] A chase begins only if this many times the target's escape, straight away from its chaser, ends in the fence.
RUN_OUT = 1.5
# [bearings] Bearings that are tried for approaching a target from the side.
BEARINGS = 24
