"""How much work the paper's policy, its schemes and its guarantee may take."""

# A general matroid's scheme estimates chances from samples. These three fix its random draws, so
# stored policies depend on them.
MATROID_MARGIN = 0.05  # of balance given up; the samples needed grow as 1 / margin squared
MATROID_FAILURE_CHANCE = 1e-9  # over the seed, that the estimates mislead
MATROID_FIRST_SAMPLES = 128  # enough for an item that is hardly ever blocked, as most are

DRAW_EFFORT = 50_000  # array operations that take as long as one episode's draw, in Python

# The floor under an F that has no closed form lists the outcomes of a few blocks of items.
FLOOR_OUTCOMES = 5000  # about as many evaluations of f as one step of continuous greedy makes
FLOOR_CELLS = 4_000_000  # outcomes times items; it bounds the memory
FLOOR_BLOCKS = (1, 2, 3, 4, 6)  # more blocks lose less to correlation, and more to rounding

# The balance that a user's scheme states is spot-checked before a guarantee rests on it.
SPOT_CHECK_DRAWS = 1000  # enough to expose a mean balance that is stated 0.1 too high
SPOT_CHECK_FALSE_ALARM = 1e-6

FRESH_SAMPLE_FAILURE_CHANCE = 1e-6  # small beside the 1e-3 of a sampled objective's upper bound
