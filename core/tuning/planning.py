"""The coordinator's plan: gathering, oversight of the nets, and the adaptive strategy's routes."""

# [steps] Of the gathering bisection: a path of a kilometre to a quarter of a metre.
BISECTIONS = 12
# [points] Along a path whose length is measured: it bends only in its first few response times.
PATH_SAMPLES = 512
# [1/string] An attacker within one such part of a string of the sensing zone's edge has only just come in.
EDGE_PARTS = 3
# [transit] It is left this long, since the rest of its swarm may be behind it.
EDGE_WAIT = 2
# [transit] A split must look the same for this long, so that noise does not call one.
SPLIT_TIME = 0.3
# [timeout] A lead that has not solved its split by then never will.
UNSOLVED = 4
# [transit] A net has this long to close once it meets its swarm: several tries.
PATIENCE = 30
# [patience] A swarm whose net fell apart is intercepted for this long before another net is tried.
RETRY_WAIT = 0.5
# [transit] A stray must be inside a closed net this long to count as caught.
CAUGHT_TIME = 1
# [transit] A target must be outside it this long to count as escaped.
ESCAPED_TIME = 2

# [lead times] Paper: teams are assigned together, so one can end short of what it was bisected for.
LEAST_LEAD = 0.5
# [stand-offs] Paper: a swarm this near the protected area is risk-taking wherever its line was.
LAST_LINE = 0.5

# [string] DBSCAN's radius. The paper's tends to 1 / π with equal numbers, but shrinks to nothing when outnumbered.
NEIGHBOURHOOD = 0.5
# [string] The gap that makes a split; wider, since a flock opens up round a defender that flies through it.
SPLIT_GAP = 0.75
# [1] Two swarms merge when nearer than this share of the room that their two nets would need.
MERGE = 0.7
# [1] And are two again when further than this; the gap between the two keeps a team from dithering.
PART = 1.1
# [transit] Swarms must stay merged this long, so that two that only pass are left alone.
MERGE_TIME = 1
# [transit] A net must block another this long before they trade swarms.
SWAP_TIME = 0.3
# [1] And the other's swarm must be nearer to it than this share of its own, or the trade gains nothing.
SWAP_GAIN = 0.8
# [string] And no further than this.
SWAP_RANGE = 3
# [transit] The lead time against a swarm that already sees the team: only enough to tie.
SEEN_LEAD_TIME = 2
# [transit] A team may end this short of that, since teams are assigned together.
LEAD_SHORTFALL = 1
# [sight] A net has met its swarm from this near, since the swarm now reacts to it.
MET_SIGHT = 1.2
# [string] Or from this near, if the swarm sees little.
MET_RANGE = 2
# [sight] A swarm that flies outward within this of the net is running from it.
BOLTING_RANGE = 2
# [attacker speed] If it does so this fast; slower is a flock's shying.
BOLTING_SPEED = 0.5
# [patience] A swarm that is never met is given up this long after it could have breached.
OUT_OF_REACH = 4
# [transit] A swarm waits for a net only with this much in hand beyond the lead time.
WAITING_TIME = 10
# [transit] And only while enough defenders could catch it with this much to spare, since nets may tow away.
WAITING_SLACK = 12

# [points] On the protected rim, at which cover is checked: the nearest is then missed by under 7 % of the radius.
RIM_POINTS = 48
# [response] Allowed for two bodies to close on their coast points, beyond the one by which the attacker trails its own.
SETTLING_TIME = 0.25
# [transit] And for the end of a chase, in which the barrier filter and others' strings are in the way.
END_GAME = 0.75
# [transit] Cover's margin for leaving a formation, and for the time to the next plan.
LEAVING_TIME = 0.3
# [radio delays] And for the radio: a beacon up, an order down, and the age of the target's track.
RADIO_LEGS = 3
# [transit + response] Between one defender's captures in the same swarm: a turn and a short chase.
ROUND_TIME = 1.5
# [horizon] On a slower radio a net cannot be steered, and every attacker is intercepted.
SLOWEST_RADIO = 1.1

# [transit] The slack that a route aims at between a capture and its breach: a missed pass and a second try.
MARGIN = 4
# [speed] A route is flown on paper at this, since real chases curve.
CRUISE = 0.95
# [speed²] The least difference of squared speeds, so that a chase at near-equal speeds has a finite length.
LEAST_ADVANTAGE = 0.01
# [1] An attacker whose course has less than this cosine toward the protected area is running away.
RUNNING_COSINE = 0.3
# [attacker speed] If it is this fast; slower, it is only turning.
RUNNING_SPEED = 0.3
# [capture] The next target this near needs no turn.
BUNCH = 2
# [margin] Slack under this is paid for.
COMFORT = 2
# [margin] The price stops growing at this shortfall, so that a hopeless capture does not outweigh the rest.
WORST_SHORTFALL = 3
# [1] The power of the shortfall, steep so that the worst capture is mended first.
SHORTFALL_POWER = 3
# [margin] Its price against the time flown.
SHORTFALL_PRICE = 10
# [margin] The price of a breach: more than any shortfall.
BREACH = 1e3
# [1] Routes made afresh replace the current ones only under this share of their cost, as orders take time.
FRESH_SHARE = 0.9
# [margin] And only if they gain this much besides.
FRESH_GAIN = 1
# [margin] A move that gains less is not worth a new order.
LEAST_GAIN = 0.2
# [defenders] Tried for each attacker, nearest first, which keeps a plan linear in the team.
CANDIDATES = 8
# [defenders] And this many idle ones, however far.
IDLE_CANDIDATES = 2
# [string] Each target on a route makes its defender seem this much further off.
LOAD_DISTANCE = 4
# [targets] In a longer route only the first places, the middle and the end are tried.
LONG_ROUTE = 8
# [attackers] That one plan tries to move, most urgent first, which bounds its time.
MOVES = 48
# [transit] Between re-routings, unless an attacker has nobody.
REROUTE_TIME = 0.4
# [margin] A capture with less slack calls on the nets.
CALL_ON_NETS = 0.5
# [margin] A net that cannot spare a member lends one only when the best offer has less slack than this.
PRESSING = 2.5
# [transit] A member is lent only if it gains this much slack.
LENDING_GAIN = 1

# [transit] An attacker left to a defender out of touch is taken back when those in touch have only this much slack.
TAKE_BACK = 5
# [attacker speed] If it is closing this fast; slower, somebody is holding it up.
CLOSING_SPEED = 0.5
# [patience] Or once it has been left to them for this long, whatever it does.
LONGEST_TRUST = 4

# [pairs] Of a defender and a lone attacker. With more, collisions take seconds to price, so sectors are solved alone.
MOST_PAIRS = 20_000
# [attackers] In each such sector.
SECTOR = 32
