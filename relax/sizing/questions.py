"""How much work goes into the questions that a plan answers."""

MOST_RESOLVES = 12  # limits whose worth is found by solving again

# The search for the best fixed list.
FIXED_LIST_WORK = 1e8  # for each race
FIXED_LIST_ROUNDS = 4  # the first among the plan's own orders, and the others among single moves
FIXED_LIST_MOVABLE = 6  # the first places, where a wrong order costs most; they give 25 moves
