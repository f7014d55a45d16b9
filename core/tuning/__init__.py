"""Every tuned number of the nodes, each under a comment that gives its unit and its reason.

A unit is one of the scenario's own scales, so that the same numbers fly a 10 m arena and a 2 km field:

    string    the string length                    transit   the time in which a defender flies one string
    safety    the distance kept between centres    response  1 / drag
    capture   the capture radius                   horizon   how long news is carried forward
    sight     an attacker's sensing radius         timeout   how long a node may be unheard
    radius    the radius of the closed net         patience  how long a net may take to close
    speed     a defender's top speed               margin    the slack that a route aims at
    thrust    a defender's greatest thrust         1         a pure number

`scales.py` and `timing.py` give their sizes. A test checks that no node holds a number of its own.
"""
