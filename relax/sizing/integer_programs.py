"""How much work the integer program for the best set gets, at a patience of 1."""

# Coefficients in a round of cuts that a solver can be expected to finish in seconds.
COEFFICIENTS = 8000
# A linear objective needs one round instead of a dozen, so it may have this many undecided items.
LINEAR_ITEMS = 24_000
# Branch-and-bound nodes for each solve. A count, unlike a clock, stops alike on every machine.
NODES = 5000
# Solvers hold the limit on nodes in a 32-bit integer.
MOST_NODES = 10**9
# Rounds of solving and adding cuts. Few problems that are still open after these ever close.
ROUNDS = 12
# With a linear objective, the first try leaves only this many items undecided. On a knapsack, the
# best set seldom differs from the linear program's in any others.
CORE_ITEMS = 200
