"""A net's size, its strings, its phases and its steering."""

# [attackers] The paper's m_pts: fewer are lone attackers.
SMALLEST_SWARM = 3
# [defenders] Fewer enclose nothing.
SMALLEST_NET = 3
# [string] Between a swarm and the net round it; a flock that is pressed harder bursts out of the mouth.
SWARM_ROOM = 0.6
# [safety] The shortest link, so that neighbours' barriers stay out of play.
SHORTEST_LINK = 4
# [swarm radii] The least width of a closed net that a swarm fits in.
LEAST_WIDTH = 2.4

# [widest links] A latch distance under this cannot be counted on at the slots, so neighbours meet to tie.
LATCH_RESERVE = 1.1
# [latch distances] They meet this near, which allows for error in their places.
MEETING_LINK = 0.75
# [safety] But no nearer than this, where their barriers would hold them off.
NEAREST_MEETING = 1.1
# [string] The widest link of such a net: to close it the ends meet, which stretches their links by half.
MEETING_SPACING = 0.62
# [defenders] The smallest such net, since that flattens a triangle to a line.
SMALLEST_MEETING_NET = 4

# [string] A string is let go at this length, before it can snap.
RELEASE_LENGTH = 0.97
# [string] And asked for only under this, so that it is not tied and released by turns.
TIE_LENGTH = 0.92
# [response] Its length is judged this far ahead: one routine message.
STRETCH_TIME = 0.3

# [string] A member this near its slot is on it: near enough for its links to tie.
ON_SLOT = 0.15
# [1] From this bend a net is curled up; the ends are then within a string of each other.
CURLED = 0.96
# [radius] A net starts to curl this far from its swarm, plus a string, as that takes about as long as the approach.
CURLING_RANGE = 3
# [safety] A captive that leans on a string is only its own radius inside, less than the lead can tell.
INSIDE_MARGIN = 0.5
# [safety] The same while towing, when members trail their slots and captives lean hard.
TOWING_MARGIN = 2
# [1] A net with this share of its swarm inside is worth closing, and one with less is opened again.
MOST_OF_A_SWARM = 0.5
# [transit] Stragglers are waited for this long; the coordinator then finds them another defender.
STRAGGLER_WAIT = 3
# [horizon] A swarm must seem out for this long, so that one late beacon does not open the net.
ESCAPE_TIME = 0.5
# [transit] A string between the net's pocket and some of its swarm for this long will not clear by itself.
STRADDLE_TIME = 0.6
# [1] An attacker is behind the net if it is nearer a string than this share of its distance to the mouth.
BEHIND = 0.9
# [transit] A gap that lasts this long is no passing release, and the net goes back to mend it.
GAP_TIME = 1

# [control rates] How fast errors of place and shape are closed: slower than the members' own loops.
STEERING_GAIN = 0.55
# [control rates] New rates are blended in this fast, which is about as fast as members can follow.
BLEND_RATE = 1.6
# [1] The bend aims this far past the end of its range, to get there instead of ever nearer.
BEND_OVERSHOOT = 1.08
# [speed] The most that any slot may ask for; the rest corrects the member's error.
TOP_SPEED = 0.9
# [speed] What moving the whole net may use; the rest is left for changing its shape.
TRAVEL_SPEED = 0.74
# [speed] What an untied net may use, so that its members can catch up with their slots.
UNTIED_SPEED = 0.55
# [1] The share of that speed that may go sideways, so that some is always left to give ground.
SIDEWAYS = 0.93
# [1] The pace of a net whose members are on their slots; over 1, so that the usual trailing costs nothing.
FULL_PACE = 1.7
# [string] For each such distance by which its worst member trails, the pace falls by 1.
TRAILING = 0.16
# [1] It falls no lower, so that one stuck member does not stop the net.
LEAST_PACE = 0.4
# [horizon] Members' beacons may be this old before they slow the net: the wait for the next is routine.
ROUTINE_AGE = 0.5
# [1] The share of the room in a link that a towing member's stopping set and the age of its news may fill.
TOWING_ROOM = 0.45
# [1] The least room that is reckoned with, as a share of the link, so that a tight net still moves.
LEAST_ROOM = 0.25
# [string] The widest link while towing or on a lossy radio, when members stray further from their slots.
SLACK_LINK = 0.7

# [attacker speed] A member that leaves its swarm's centre this fast shows that the swarm is breaking up.
BREAKING_SPEED = 0.3
# [attacker speed] A swarm that comes on this fast is waited for.
ONCOMING_SPEED = 0.5
# [string] Until it is this near the mouth.
WAITING_RANGE = 0.7
# [1] Under this bend a net is flat, and may curl to whichever side its swarm is on.
FLAT = 0.05
# [radius] A net turns to face a swarm only further off than this; nearer, turning would sweep it away.
TURNING_RANGE = 1.5
# [radius] A swarm this far off the axis is lined up before the net closes in, or it slides off the nearer end.
LINED_UP = 0.5
# [radius] A swarm further than this behind the anchor is on the wrong side, and the net flattens.
WRONG_SIDE = 0.2
# [speed] With the swarm in its pocket a net gives ground no faster than this, and the strings do the rest.
GIVING_GROUND = 0.1
# [radius] A swarm this near the pocket is curled round; further off, the net is only cupped.
POCKET = 1.2
# [1] The bend with the swarm at the centre; over 1, so that it need not be exactly there.
POCKET_BEND = 1.18
# [1/radius] How the bend falls with the swarm's distance from there.
POCKET_SLOPE = 0.4
# [1] The bend at the edge of the pocket, where the two laws meet.
CUPPED_BEND = 0.7
# [1] The bend at curling range and beyond: enough to funnel a swarm that slides along the net.
LEAST_BEND = 0.3

# [string] A towing net plans to pass this far from the protected area and from other nets.
TOWING_BERTH = 0.5
# [1/radius] Over a safe area it circles, so that its corners sweep a small one; this is the pull to that circle.
CIRCLING_GAIN = 2
# [1] The push outward at the area's centre. Over the gain, it is the circle's share of the net's radius.
CIRCLING_PUSH = 1.4

# [string] Between two open nets, which must work close together after a split.
OPEN_BERTH = 0.2
# [string] Between two closed nets, which are in no hurry.
CLOSED_BERTH = 0.4
# [string] What a closed net leaves an open one, which may have to swing out suddenly.
GIVING_WAY_BERTH = 0.6
# [string] What the open one keeps in return, only in case the other does not give way.
RIGHT_OF_WAY_BERTH = 0.15
# [1] The share of the avoiding that a net does, unless it is giving way.
SHARED = 0.5
# [string] Nets this near are already tangled, and part along the line between their centres.
TANGLED = 0.1
# [control rates] How fast the room between two nets may be used up.
CLEARANCE_RATE = 0.5
# [speed] The most that one other net may demand, so that two demands can usually both be met.
MOST_YIELD = 0.6
# [speed] The most that keeping clear may ask for in all.
CLEARANCE_SPEED = 0.8

# [control rates] A lead moves its formation this fast toward members that it sees but does not hear.
COUPLING = 0.4
# [1] A net with flown members turns by this many times its captives' angle from the middle of a string.
BALANCING = 2.5
