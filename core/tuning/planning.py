"""The coordinator's plan: gathering, supervision of the nets, and the adaptive strategy's routes.

The units in brackets are explained in `__init__.py`.
"""

# --- Gathering and supervision ---

# [steps] Bisections for the gathering position. They resolve a path of a kilometre to a quarter of a metre.
BISECTIONS = 12
# [points] Samples for measuring a path's length. A path bends only in its first few response times.
PATH_SAMPLES = 512
# [1/string] An attacker within a string / EDGE_PARTS of the sensing zone's edge has only just entered.
EDGE_PARTS = 3
# [transit] Planning for an attacker that has just entered waits this long, since its swarm may be following.
EDGE_WAIT = 2
# [transit] A split must look the same for this long, so that noise does not trigger one.
SPLIT_TIME = 0.3
# [timeout] The coordinator waits this long for a lead to solve the assignment of a split.
UNSOLVED = 4
# [transit] The time that a net has to close once it meets its swarm: enough for several attempts.
PATIENCE = 30
# [patience] A swarm whose net fell apart is intercepted for this long before another net is tried.
RETRY_WAIT = 0.5
# [transit] A stray attacker must be inside a closed net for this long to count as enclosed.
CAUGHT_TIME = 1
# [transit] An attacker must be outside its closed net for this long to count as escaped.
ESCAPED_TIME = 2

# --- The paper's strategy ---

# [lead times] The least lead time accepted. Teams are assigned together, so one may get less than was bisected for.
LEAST_LEAD = 0.5
# [stand-offs] A swarm this near the protected area is risk-taking, wherever its gathering line was.
LAST_LINE = 0.5

# --- The adaptive strategy's nets ---

# [string] DBSCAN's radius. The paper's radius tends to 1 / π with equal numbers, but to 0 when outnumbered.
NEIGHBOURHOOD = 0.5
# [string] The gap that makes a split. It is wider, since a swarm opens up round a defender that flies through.
SPLIT_GAP = 0.75
# [1] Two swarms count as one within this share of the room that their two nets would need.
CROWDED = 1.1
# [transit] The lead time against a swarm that already sees the team: only enough to tie the net.
SEEN_LEAD_TIME = 2
# [transit] A team's lead time may fall short by this much, since teams are assigned together.
LEAD_SHORTFALL = 1
# [sight] A net has met its swarm within this range, since the swarm now reacts to the net.
MET_SIGHT = 1.2
# [string] A net has also met its swarm within this range, which matters if the swarm's sensing radius is short.
MET_RANGE = 2
# [sight] A swarm that flies outward within this range of a net may be fleeing from the net.
FLEEING_RANGE = 2
# [attacker speed] Such a swarm is fleeing if it flies outward this fast. A slower swarm is only avoiding the net.
FLEEING_SPEED = 0.5
# [times] An attacker that nets have lost this often is intercepted. A repair also counts as one loss.
MOST_SETBACKS = 3
# [patience] A net gives up a swarm that it never meets this long after the swarm could have breached.
OUT_OF_REACH = 4
# [transit] A swarm is left to wait for a net only if there is this much time beyond the lead time.
WAITING_TIME = 10
# [transit] A swarm is left to wait only while enough defenders have this interception margin: nets may tow away.
WAITING_MARGIN = 12

# --- Interception margin (see vehicles/interception_margin.py) ---

# [points] Points of the protected rim at which the margin is checked. The error is below 7 % of the radius.
RIM_POINTS = 48
# [transit] Margin required for leaving a formation, and for the wait until the next plan.
LEAVING_TIME = 0.3
# [radio delays] Margin required for the radio: a beacon up, an order down, and the age of the target's track.
RADIO_LEGS = 3
# [transit] A closing net may lack this much margin where no certificate can exist. None is formed that would lack more.
CLOSING_ALLOWANCE = 2.5
# [transit + response] Time between one defender's captures in the same swarm: a turn and a short chase.
ROUND_TIME = 1.5
# [horizon] With a longer radio delay a net cannot be steered, and every attacker is intercepted.
SLOWEST_RADIO = 1.1

# --- The adaptive strategy's routes ---

# [transit] The time that a route aims to leave between a capture and the breach: a missed pass and a second try.
MARGIN = 4
# [speed] Routes are planned at this speed, since real chases curve.
CRUISE = 0.95
# [speed²] The least difference of squared speeds, so that a chase at nearly equal speeds has a finite length.
LEAST_ADVANTAGE = 0.01
# [1] An attacker is fleeing if the cosine of its course toward the protected area is below this.
RUNNING_COSINE = 0.3
# [attacker speed] An attacker counts as fleeing only above this speed. A slower attacker is only turning.
RUNNING_SPEED = 0.3
# [margin] A capture adds to a route's cost if its margin is below this.
COMFORT = 2
# [margin] The cost stops growing at this shortfall, so that one hopeless capture does not outweigh the others.
WORST_SHORTFALL = 3
# [1] The exponent of the shortfall in the cost. It is steep so that the worst capture is improved first.
SHORTFALL_POWER = 3
# [margin] The weight of a shortfall of margin against the time flown.
SHORTFALL_PRICE = 10
# [margin] The cost of a breach: more than that of any shortfall.
BREACH = 1e3
# [breach] The cost of a pair that is not secure. Two such pairs are still better than a breach.
INSECURE = 0.4
# [1] A pair that is under way counts this share of its cost, since a new order takes time.
KEPT_SHARE = 0.9
# [margin] Moving an attacker to another route must lower the cost by this much to be worth a new order.
LEAST_GAIN = 0.2
# [defenders] The nearest defenders that are tried for each attacker. The limit keeps planning linear in the team.
CANDIDATES = 8
# [defenders] Idle defenders that are also tried for each attacker, at any distance.
IDLE_CANDIDATES = 2
# [string] Each target on a route makes its defender seem this much further away.
LOAD_DISTANCE = 4
# [targets] In a longer route, a new target is tried only near the start, in the middle and at the end.
LONG_ROUTE = 8
# [attackers] The most that one plan tries to move between routes, most urgent first. This bounds planning time.
MOVES = 48
# [transit] The time between re-routings, unless an attacker has no defender.
REROUTE_TIME = 0.4
# [margin] If a capture has less margin than this, members of nets are considered for it.
CALL_ON_NETS = 0.5
# [margin] A net with no spare member lends one only if the best other defender has less margin than this.
PRESSING = 2.5
# [transit] A net lends a member only if the capture gains this much margin.
LENDING_GAIN = 1

# --- Attackers that are left to disconnected defenders ---

# [transit] Such an attacker is reassigned when the connected defenders' interception margin falls to this.
TAKE_BACK = 5
# [attacker speed] Reassignment also needs the attacker to close this fast. A slower attacker is being held up.
CLOSING_SPEED = 0.5
# [patience] Such an attacker is reassigned after this long, whatever it does.
LONGEST_TRUST = 4

# --- Large attacks ---

# [pairs] With more (defender, lone attacker) pairs, collision costs take seconds, so sectors are solved apart.
MOST_PAIRS = 20_000
# [attackers] The size of each sector that is solved apart.
SECTOR = 32
