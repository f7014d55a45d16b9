"""Keeping a defender back as a radio relay. The units in brackets are explained in `__init__.py`."""

# [string] A defender's trail is sampled at this spacing, so a post is one to two such steps back from its position.
TRAIL_STEP = 1
# [1] Two places are at the same shadow if they are closer than this share of the distance to the coordinator.
SAME_SHADOW = 0.5
# [1] A relay is posted when at most this share of a group is heard directly. With more, the shadow may be a narrow one.
FEW_DIRECT = 0.5
# [timeout] A relayed defender is shadowed if no direct message has come for this long. Few bursts of loss last so long.
SHADOWED = 1
# [timeout] A direct link that is silent for this long, about six beacons, cannot be relied on to carry an order.
DOUBTFUL_LINK = 0.5
# [timeout] A relay leaves its post after this long with nobody to serve: time enough for a broken route to be mended.
UNUSED_POST = 4
