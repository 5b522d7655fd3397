"""Where to test whether a function is linear between two points."""

import numpy as np

#: A probe lies this far along a step. A cycle whose period divides the step could have one value at
#: both ends and at the middle, but not at this irrational share, the golden section.
PROBE_POSITION = (np.sqrt(5) - 1) / 2
