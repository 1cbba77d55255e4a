"""How many episodes are played, and how many at a time."""

CHUNK_WORK = 7e7  # about a tenth of a second, so that a time limit and Ctrl-C are heard
CHUNK_EPISODES = (4, 1000)  # the fewest and the most
CHUNKS_BEFORE_JOINING = 8  # each holds an array by item, so many would fill the memory
FEWEST_FOR_PRECISION = 1000  # a shorter sample can look more precise than it is
TRIAL_RUNS = 20  # of a user's policy where nothing is random, to see whether it tosses coins

# Valuing a plan, unless the user says otherwise.
VALUING_WORK = 6e9
VALUING_EPISODES = (100, 4000)  # the fewest and the most
SLOW_EPISODE_WORK = 1e8  # from here on, even the fewest would take too long
SLOW_EPISODES = 50
QUICK_VALUING_WORK = 3e8  # a longer valuation stops as soon as it has the usual precision
USUAL_PRECISION = 0.0022  # standard error over value: it costs a certificate under half a point
EPISODES_FOR_PRECISION = 1_000_000  # the most, when the user gives only a precision

# A race between policies.
RACE_EPISODES = 16_000  # the most
FIRST_ROUND_EPISODES = (8, 256)  # the fewest and the most
FIRST_ROUND_SHARE = 1 / 8  # of the race's work
SHORTEST_ROUND = 1 / 4  # of the episodes so far; fewer would rarely change the leader
ALIKE_EPISODES = 1000  # policies that agree on fewer may still differ after a rare state
