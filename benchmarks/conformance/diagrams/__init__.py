"""The diagram trial: does a published file, as it is, give a diagram that simulation agrees with?

`trial` runs `single` on each file in a process of its own. That asks `witness` where orbits end, which it
finds with `rates` and SciPy alone, and `judging` compares the diagram with its answers.
"""

CPU_LIMIT = 60
MOST_STATES = 25

RIGHT = "right"
MISSING = "missing and says so"
WRONG = "SILENTLY WRONG"
REFUSED = "refused"
SLOW = f"OVER {CPU_LIMIT} S OF CPU"
TRACEBACK = "TRACEBACK"
UNJUDGED = "drawn, but SciPy found no isolated attractor to compare"
LEFT_OUT = "left out"
VERDICTS = (RIGHT, MISSING, WRONG, REFUSED, SLOW, TRACEBACK, UNJUDGED, LEFT_OUT)
