"""How much work the policies do in one choice, and how that work is estimated.

Stored lookahead policies choose their depth by the numbers marked "fixed". Changing one of those
changes their picks.
"""

# One choice in one episode, beside the objective's own work. Fixed.
WORK_PER_SCORED_ITEM = 12.0  # the limits, the price and the comparison
WORK_PER_MEMORY_ROW = 0.2  # updating the objective's memory
WORK_PER_CHOICE = 100  # what any choice costs

WORK_PER_LISTED_ITEM = 8.0  # a list checks the limits, and needs no gains
WORK_PER_STATE = 40.0  # weighing one state of an item that may not finish
WORK_PER_LOOKUP = 1000.0  # finding a history in a table, in Python
WORK_PER_PYTHON_RULE = 150_000.0  # labelling the items for a user's rule, and calling it

# Lazy greedy mostly stays among the items that rank highest at the start.
LAZY_ITEMS_PER_PICK = 30
FEWEST_LAZY_ITEMS = 300
FIRST_BLOCK_WORK = 25_000  # a smaller block of items would only add Python's overhead
FEWEST_IN_BLOCK = 8
BLOCK_CELLS = 1_000_000  # episodes times items in one block: 8 MB
NARROWEST_BLOCK = 64

# Lookahead.
LOOKAHEAD_WORK = 3e7  # for one choice: a few hundredths of a second
LOOKAHEAD_DEPTH_WORK = 3e8  # for one choice in which every ending is played out. Fixed.
MOST_BRANCHES = 1_000_000  # candidates times endings that are played out at once. Fixed.
CANDIDATES = (3, 9)  # the fewest and the most
FEW_ITEMS = 12  # with no more than these, rollouts are cheap enough for the most candidates
ROLLOUTS = (16, 400)  # the fewest and the most, for each candidate
ROLLOUTS_BEFORE_MORE_CANDIDATES = 64
TRIAL_SHARE = 0.3  # of the rollouts are played by every candidate,
FINALISTS = 3  # and the rest by at most this many, beside the base's choice
FEWEST_TRIAL_ROLLOUTS = 16  # with fewer, no candidate is dropped
BRANCHES_PER_BATCH = 20_000
ROLLOUTS_PER_BATCH = 2000
MOST_TABLED_DRAWS = 25_000_000  # items times rollouts, for the compiled loop: 100 MB
REMEMBERED_CHOICES = 20_000
EPISODES_THAT_SHARE = 1000  # their remembered choices, in an estimate of the work

# The exact policy.
EXACT_LIMIT = 7e10  # operations, before pruning: under a minute
EXACT_DEEPEST = 150  # picks; the search recurses once per pick
EXACT_SPEND_BUCKETS = 200  # in which histories are counted beforehand
EXACT_WORK_PER_OUTCOME = 250.0  # making a history's key, and looking it up
EXACT_WORK_PER_TEST = 5000.0  # one call of an independence test
EXACT_BATCH_CELLS = 60_000  # histories times actions
# Trying the likeliest pick first prunes the others, but doubles the batches at each level. That
# pays near the root, and in large batches.
EXACT_PRUNING_DEPTH = 6
EXACT_PRUNING_BATCH = 256
MOST_ITEMS_FOR_TWINS = 5000  # identical items are not looked for among more

# Local search.
MOST_REMOVALS = 24  # tried in one move
MOVES_BEFORE_SHAKE = 60  # without a better set
WORK_PER_MOVE_STEP = 5e4  # Python's overhead for each item of the set that a move replays
STEPS_PER_MOVE = 8  # and the rest of a move, in such steps
