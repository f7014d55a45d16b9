"""A net's size, its strings, its phases and its formation controller.

The units in brackets are explained in `__init__.py`.
"""

# --- Size ---

# [attackers] The smallest swarm (the paper's m_pts). Smaller groups are lone attackers.
SMALLEST_SWARM = 3
# [defenders] The smallest net. Fewer defenders enclose no area.
SMALLEST_NET = 3
# [string] The gap between a swarm and the net round it. A swarm that is pressed harder escapes through the mouth.
SWARM_ROOM = 0.6
# [safety] The shortest link, at which the barriers between neighbours are still inactive.
SHORTEST_LINK = 4
# [swarm radii] The least width of a closed net in which a swarm fits.
LEAST_WIDTH = 2.4

# --- Strings that tie only at short range ---

# [widest links] With a shorter latch distance, strings may not tie from the slots, so neighbours meet to tie.
LATCH_RESERVE = 1.1
# [latch distances] Neighbours that meet to tie come this near, which allows for position error.
MEETING_LINK = 0.75
# [safety] Neighbours that meet to tie come no nearer than this, where their barriers would stop them.
NEAREST_MEETING = 1.1
# [string] The widest link if neighbours meet to tie: closing the net stretches the two end links by half.
MEETING_SPACING = 0.62
# [defenders] The smallest net if neighbours meet to tie: a triangle whose ends meet is only a line.
SMALLEST_MEETING_NET = 4

# --- Tying and releasing ---

# [string] A string is released at this length, before it can snap.
RELEASE_LENGTH = 0.97
# [string] A string is requested only below this length. The hysteresis prevents repeated tying and releasing.
TIE_LENGTH = 0.92
# [response] A string's length is predicted this far ahead: the time between two routine messages.
STRETCH_TIME = 0.3

# --- Phases ---

# [string] A member this near its slot counts as on the slot: near enough for its strings to tie.
ON_SLOT = 0.15
# [1] From this bend a net counts as curled up. Its ends are then within one string of each other.
CURLED = 0.96
# [radius] A net starts to curl this far, plus one string, from its swarm: curling takes as long as the approach.
CURLING_RANGE = 3
# [safety] Tolerance of the test for enclosure. The lead cannot resolve an attacker that leans on a string.
INSIDE_MARGIN = 0.5
# [safety] The same tolerance while towing, when members trail their slots and attackers press on the strings.
TOWING_MARGIN = 2
# [1] A net closes with this share of its swarm inside, and opens again with less.
MOST_OF_A_SWARM = 0.5
# [transit] A net waits this long for stragglers. The coordinator then assigns them another defender.
STRAGGLER_WAIT = 3
# [horizon] A swarm must seem outside for this long, so that one late beacon does not open the net.
ESCAPE_TIME = 0.5
# [transit] If a string separates part of a swarm from the net's pocket for this long, the net stops waiting.
STRADDLE_TIME = 0.6
# [1] An attacker is behind the net if it is nearer to a string than this share of its distance to the mouth.
BEHIND = 0.9
# [transit] A gap that lasts this long is more than a brief release, and the net goes back to tie it.
GAP_TIME = 1

# --- Formation controller ---

# [control rates] Gain on errors of the net's position and shape. It is slower than the members' own loops.
STEERING_GAIN = 0.55
# [control rates] New rates of the formation are blended in this fast, which is about as fast as members can follow.
BLEND_RATE = 1.6
# [1] The bend's set point lies this far beyond its range, so that the bend gets there in finite time.
BEND_OVERSHOOT = 1.08
# [speed] The fastest that a slot may move. The remaining speed corrects the member's error.
TOP_SPEED = 0.9
# [speed] The fastest that the whole net may travel. The remaining speed changes its shape.
TRAVEL_SPEED = 0.74
# [speed] The fastest that an untied net may travel, so that its members can catch up with their slots.
UNTIED_SPEED = 0.55
# [1] The share of the travel speed that may go sideways, so that the net can always give ground.
SIDEWAYS = 0.93
# [1] The speed factor with all members on their slots. It is above 1 so that normal trailing costs no speed.
FULL_PACE = 1.7
# [string] The speed factor falls by 1 for each such distance by which the worst member trails its slot.
TRAILING = 0.16
# [1] The lowest speed factor, so that one stuck member does not stop the net.
LEAST_NET_PACE = 0.4
# [horizon] Members' beacons slow the net only beyond this age, because waiting for the next beacon is normal.
ROUTINE_AGE = 0.5
# [1] The share of a link's free length that a towing member's stopping set and age of information may fill.
TOWING_ROOM = 0.45
# [1] The least free length that is assumed, as a share of the link, so that a tight net still moves.
LEAST_ROOM = 0.25
# [string] The widest link while towing or on a lossy radio, when members stray further from their slots.
SLACK_LINK = 0.7

# --- Approaching and enclosing a swarm ---

# [attacker speed] A net waits for a swarm that approaches this fast.
ONCOMING_SPEED = 0.5
# [string] A net stops waiting when the oncoming swarm is this near its mouth.
WAITING_RANGE = 0.7
# [1] Below this bend a net counts as flat, and may curl to whichever side its swarm is on.
FLAT = 0.05
# [radius] A net turns to face its swarm only beyond this range. Nearer, the turn would sweep the swarm away.
TURNING_RANGE = 1.5
# [radius] A net first lines up with a swarm this far off its axis, or the swarm would slide off the nearer end.
LINED_UP = 0.5
# [radius] A swarm further than this behind the anchor is on the wrong side, and the net flattens.
WRONG_SIDE = 0.2
# [speed] With the swarm in its pocket a net retreats no faster than this, and the strings stop the swarm.
GIVING_GROUND = 0.1
# [radius] A net curls round a swarm this near its pocket. At a greater distance the net is only cupped.
POCKET = 1.2
# [1] The bend with the swarm at the pocket's centre. It is above 1 so that the swarm need not be exactly there.
POCKET_BEND = 1.18
# [1/radius] How fast the bend falls with the swarm's distance from the pocket's centre.
POCKET_SLOPE = 0.4
# [1] The bend at the edge of the pocket, where the near and the far law of bending meet.
CUPPED_BEND = 0.7
# [1] The bend at curling range and beyond: enough to funnel a swarm that slides along the net.
LEAST_BEND = 0.3

# --- Towing ---

# [string] A towing net plans to pass this far from the protected area and from other nets.
TOWING_BERTH = 0.5
# [1/radius] A net circles over a safe area so that its corners sweep a small area. This gain holds the circle.
CIRCLING_GAIN = 2
# [1] The outward push at the area's centre. Divided by CIRCLING_GAIN, it is the circle's radius in net radii.
CIRCLING_PUSH = 1.4

# --- Clearance between nets ---

# [string] Clearance between two open nets, which must work close together after a split.
OPEN_BERTH = 0.2
# [string] Clearance between two closed nets, which are in no hurry.
CLOSED_BERTH = 0.4
# [string] Clearance that a closed net leaves an open net, which may have to swing out suddenly.
GIVING_WAY_BERTH = 0.6
# [string] Clearance that an open net keeps from a closed net, in case the closed net does not give way.
RIGHT_OF_WAY_BERTH = 0.15
# [1] A net's share of an avoidance between two nets, unless it is giving way.
CLEARANCE_SHARE = 0.5
# [string] Nets this near are already tangled, and separate along the line between their centres.
TANGLED = 0.1
# [control rates] How fast the clearance between two nets may be used up.
CLEARANCE_RATE = 0.5
# [speed] The most that one other net may demand, so that two demands can usually both be met.
MOST_YIELD = 0.6
# [speed] The most that all other nets together may demand.
CLEARANCE_SPEED = 0.8

# --- Corrections ---

# [control rates] A lead moves its formation at this rate toward members that it sees but does not hear.
COUPLING = 0.4
# [1] A net of real vehicles turns by this many times the angle between its attackers' push and a string's middle.
BALANCING = 1.0
# [1] The weight, beside that push, of the direction in which the attackers lie once they have reached a string.
BALANCING_FEEDBACK = 1.0
