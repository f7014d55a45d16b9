"""The allowances of the guarantee against collisions, and its motion leases and motion commitments.

The units in brackets are explained in `__init__.py`.
"""

# --- Stopping sets ---

# [position errors] Allowance for two defenders' errors along one line: over four deviations of their difference.
ERROR_ALLOWANCE = 6
# [winds] Thrust that is kept back from braking to hold against the wind, with a reserve for gusts.
WIND_RESERVE = 1.25
# [thrust] The least braking assumed, which keeps the equations finite in a very strong wind.
LEAST_BRAKE = 0.2
# [speed] The greatest wind estimate. A greater one means that the vehicle is not following its commands.
MOST_WIND = 0.75
# [s] The wind estimate's averaging time: shorter than a gust, and longer than the jitter of a real clock.
WIND_MEMORY = 0.8
# [ticks] Readings further apart are not used for the wind estimate, since the thrust between them is unknown.
LONGEST_STEP = 2.5
# [1] Attempts to steer along a boundary before braking. Each changes the stopping distance a little.
STEERING_TRIES = 2
# [body radii] Steering aims this far inside a boundary, so that rounding errors do not put the defender outside.
ROUNDING = 1e-7
# [steps] Messages round positions, and the distances that velocities coast, to this many steps in a body's radius.
RESOLUTION = 1024
# [response] A velocity's error moves a stopping set for at most this long: once as it coasts, and twice as it brakes.
VELOCITY_LEVERAGE = 3

# --- Motion leases ---

# [periods] The lease that is requested, beyond the round trip: twice the wait for a beacon and then a state update.
LEASE = 6
# [leases] The lease that is requested on a lossy link, to outlast most bursts of loss.
LOSSY_LEASE = 3
# [1] A delay estimate falls at once, but rises only by this share, since most excess delay comes from loss.
TRIP_RISE = 0.1
# [leases] After this long in a silent defender's keep-out region, a defender takes the other for lost, and leaves.
TRAPPED = 5

# --- Motion commitments ---

# [1] A commitment takes this share of the gap to a neighbour: below a half, so that two leave room between.
GAP_SHARE = 0.42
# [radio delays] A commitment lasts this long plus one lease, so that it is still valid when the next one arrives.
COMMITMENT_TIME = 2
# [radio delays] A commitment is made to neighbours that information of this age, plus half a lease, would block.
BLOCKING_AGE = 1.5
# [life / delay] A boundary follows a neighbour this much more slowly than the neighbour moves, in case it slows down.
FOLLOWING_LOSS = 0.8
# [1] A commitment is renewed this many times in its life.
RENEWALS = 4
# [lines] The most boundary lines in one commitment: enough to bound a defender on all sides.
MOST_LINES = 8
# [defenders] The nearest neighbours that get a commitment in every beacon. The others get every second beacon.
MOST_COMMITMENT_RECEIVERS = 12
