"""How often nodes send, how long information stays valid, and when silence means a fault.

The units in brackets are explained in `__init__.py`.
"""

# --- The basic times (see timing.py) ---

# [transit] Caps the response time in PERIOD, HORIZON and TIMEOUT, since gaps close just as fast with low drag.
SLOWEST_RESPONSE = 0.4
# [response] The time between routine messages. A velocity changes by about a quarter in that time.
PERIOD = 0.3
# [response] Information is extrapolated for this long. An older velocity says little about the present velocity.
HORIZON = 2
# [ticks] The shortest horizon, so that it still spans several messages when ticks are long.
LEAST_HORIZON = 8
# [response] A node that is unheard for this long is silent: about a dozen routine messages in a row are missing.
TIMEOUT = 3.5
# [ticks] The shortest timeout, so that a burst of loss is not taken for a crash when ticks are long.
LEAST_TIMEOUT = 40
# [ticks] The time between a defender's status messages when nothing changes: one for each record of a run.
STATUS_PERIOD = 20

# --- Link quality and message rates ---

# [1] Forgetting factor of the loss estimate, per state update. The estimate spans about fifty updates.
LOSS_MEMORY = 0.98
# [1] Weight of each message in the estimate of the radio's delay. Jitter averages out over twenty messages.
DELAY_WEIGHT = 0.05
# [state updates] A longer gap is an outage, and adds nothing more to the loss estimate.
LONGEST_GAP = 30
# [1] Below this share of loss a link is clean, and the shortest lease is enough.
CLEAN_LINK = 0.01
# [1] From this share of loss a link is poor, and the routine rate is no longer enough.
POOR_LINK = 0.15
# [1] From this share of loss a link is bad: twice the routine rate no longer makes up for the loss.
BAD_LINK = 0.45
# [routine rates] The rate on a poor link. A burst of loss lasts a number of messages, so a higher rate ends it sooner.
LOSSY_RATE = 2
# [routine rates] The rate of messages on a bad link.
BAD_RATE = 4
# [routine rates] The rate of beacons to a neighbour on a collision course, since the barrier widens with their age.
THREAT_RATE = 2
# [routine rates] The rate of formation updates while a net curls and closes, when its shape changes fastest.
CURLING_RATE = 2
# [routine rates] A lead computes a formation at most this often. At higher rates it repeats the last formation.
MOST_STEERING_RATE = 2

# --- Backing off (see protocol/pacing.py) ---

# [s] A link's least delay is remembered for between one and two of these: longer than a burst of others' traffic.
BASE_DELAY_MEMORY = 60.0
# [beacons] The pace is reviewed only on so many delays, so that jitter is not taken for a queue.
LEAST_DELAY_SAMPLES = 8
# [beacons] The width of the jitter is estimated from so many, to about a tenth.
JITTER_SAMPLES = 256
# [periods] With more queueing delay the team slows down: the next message is due before the last has left.
LONG_QUEUE = 1.5
# [1] A long queue that has shrunk to this share since the last review is draining fast enough to be left alone.
DRAINING = 0.9
# [1] The pace after a cut, as a share of the pace that the channel carried. The rest of the air drains the queues.
DRAINING_PACE = 0.9
# [periods] With less queueing delay there is free air, and the pace rises by one step.
EMPTY_QUEUE = 0.4
# [periods] If even long updates arrive with less queueing delay than this, the channel is wide and the pace doubles.
IDLE_CHANNEL = 0.1
# [periods] A pace at which queues grew is tried again only after this long, since each failed try costs a queue.
RETRY_PACE = 75
# [periods] A change of pace takes so many of its periods, beside the time in queues, to show its effect.
PACE_SETTLING = 3
# [periods] A defender that sees this queueing delay slows to the routine rate by itself, and further in proportion.
ALARMING_QUEUE = 2
# [state updates] A defender takes the least queueing delay of so many, since jitter delays only some of them.
QUEUE_SAMPLES = 2
# [periods] While updates are overdue, a defender spaces its beacons up to this far apart, well within a timeout.
LONGEST_SPACING = 4
# [beacons] An update is overdue if no beacon has echoed it after a round trip and so many beacons.
ECHO_WAIT = 2
# [periods] While updates are overdue, one goes out at least this often, so that the end of a jam is noticed.
LONGEST_PROBE = 12
# [updates] The most updates in flight that the coordinator remembers. It bounds the memory when nobody answers.
MOST_IN_FLIGHT = 1000

# --- State updates ---

# [periods] The time between plans, and between state updates to a defender that does not steer by them.
UPDATE_PERIOD = 2
# [update rates] The rate for an interceptor or a lead, which steer by state updates.
STEERING_UPDATE_RATE = 2
# [update rates] The rate for the lead of a net that is curling round its swarm.
CURLING_UPDATE_RATE = 4
# [update rates] The rate for a defender that has not acknowledged its order, and so still follows the old one.
OWED_UPDATE_RATE = 8

# [defenders] The most rows in one update, and the size of the blocks of a large team that get their updates in turn.
MOST_ROWS = 24
# [tracks] The most tracks that one defender's row has in the update itself. More go in fragments.
MOST_INLINE_TRACKS = 32
# [defenders] The most beacons that one defender asks the coordinator to pass on, the oldest first.
MOST_LACKING = 16

# --- Age of information ---

# [horizon] A target is extrapolated for this long, since chasing an estimate is better than standing still.
TARGET_HORIZON = 4
# [timeout] A defender forgets other nets after this long with no state update.
NET_MEMORY = 3
# [1] The speed factor with information of age 0. It is above 1 so that routine ages cost no speed.
FRESH_PACE = 1.35
# [1/horizon] How fast the speed factor falls with the age of information.
PACE_DECAY = 0.55
# [1] The lowest speed factor. Any lower, and attackers would outrun defenders whose information is old.
LEAST_PACE = 0.45

# --- Silence ---

# [timeout] A lead waits this long for a teammate that the coordinator still hears: one bad link is not a crash.
VOUCHED_TIMEOUT = 3
# [timeout] The time between members' turns to replace a silent lead: enough for the first one's order to arrive.
SUCCESSION_STEP = 0.5
# [timeout] A member's report of its strings is valid for this long.
STRING_MEMORY = 0.5
# [timeout] The coordinator stops reporting a defender as heard after this long, before the lead's own timeout.
UNHEARD = 0.6
# [timeout] The coordinator plans without a defender after this long, so that the lead has repaired the net first.
LOST = 1.5
# [timeout] The coordinator warns the neighbours of a silent defender for this long, while that defender brakes.
DRIFTING = 8
# [timeout] A formation older than this is no longer passed on.
FORMATION_MEMORY = 2
# [horizon] A coordinator that hears no beacon for this long takes itself to be cut off, and makes no plan.
CUT_OFF = 0.5

# --- Nets in a state update ---

# [nets] The most nets in one state update, nearest first. This bounds the update's size.
MOST_NETS = 4
# [string] A defender is told of nets within this range: enough room to turn round a net at full speed.
NET_RANGE = 3
# [1] The least bend assumed when a net's extent is estimated, to avoid a division by zero.
LEAST_ASSUMED_BEND = 0.01

# --- The tracker for readings with identities ---

# [1] Forgetting factor of the sensor noise estimate, per reading. The estimate spans about twenty readings.
NOISE_MEMORY = 0.95
# [attacker thrust × tick²] A position innovation up to this is the attacker's manoeuvre, and is accepted whole.
POSITION_INNOVATION = 2
# [attacker thrust × tick] A velocity innovation up to this is the attacker's manoeuvre, and is accepted whole.
VELOCITY_INNOVATION = 0.3
# [1] The least gain on position, so that a track cannot drift away on its velocity alone.
LEAST_POSITION_GAIN = 0.1
# [1] The least gain on velocity, so that a turn shows within a few ticks.
LEAST_VELOCITY_GAIN = 0.4

# --- Relaying and the election of an acting coordinator ---

# [horizon] A direct link that is quiet for this long counts as broken, and the node looks for a relay.
BROKEN_LINK = 0.75
# [timeout] At the start, defenders wait this long for the coordinator before one of them acts as coordinator.
FIRST_CONTACT = 3
# [heartbeats] With no node of higher priority for this long, plus a round trip, a defender acts as coordinator.
ELECTION = 2
# [heartbeats] A route with one hop more is chosen only if its information from the coordinator is this much newer.
HOP_PRICE = 2
# [hops] A relayed message is dropped after this many hops, in case the routes have formed a loop.
MOST_HOPS = 12
# [defenders] Receivers of one routing heartbeat that seeks a coordinator. A larger team is reached in turns.
MOST_HEARTBEAT_RECEIVERS = 32
# [defenders] Outsiders to which a member of a cut-off group sends a heartbeat, so that groups in range find each other.
OUTSIDE_HEARTBEAT_RECEIVERS = 2
# [timeout] A defender that reconnects rejoins the plan after this long, when its order and track table have arrived.
SETTLING = 1

# --- Limits on messages ---

# [defenders] The most neighbours, nearest first, that are named to a defender whose sensor gives no identities.
MOST_INTRODUCED = 7
# [s] A message stamped further ahead than this is dropped. The nodes' clocks agree far better.
CLOCK_TOLERANCE = 1.0
# [s] A message is dropped if it asks for a lease, or makes a motion commitment, that is longer than this.
LONGEST_LEASE = 120.0
# [speed] A member that is neither heard nor seen is given the time to come from its start at this speed.
GATHERING_PACE = 0.9
# [attackers] The most nearby attackers, beside its targets, of which a real vehicle is told.
MOST_BYSTANDERS = 8

# --- Zero-order hold ---

# [periods] A calm defender on a fast, clean radio holds its command this long. Its loops stay well damped.
CALM_PERIODS = 2
# [speed × (response + transit)] This far from its goal, a defender may hold even a full thrust.
FAR_FROM_GOAL = 1.2
# [thrust] Nearer to its goal, a defender holds only a thrust below this, since a greater one is about to change.
EASY_THRUST = 0.9
