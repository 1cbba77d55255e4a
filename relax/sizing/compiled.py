"""When the compiled loop is used, and how its work is estimated and shared out."""

# Loading the loop takes half a second, so small problems stay with NumPy. These are the operations
# of one run that scores every item for every pick.
LEAST_WORK = 1e4
LEAST_WORK_IF_CERTAIN = 1e8  # there is then only one run to play

# Under a time limit.
SECONDS_TO_LOAD = 0.6  # from the cache, with importing Numba
SECONDS_TO_SPARE_FOR_COMPILING = 120  # where there is no cache for another process to fill
COMPILER_NICENESS = 10  # the other process yields to the solve that it is to speed up

# Threads.
WORK_WORTH_A_THREAD = 1e6  # about a millisecond
PARTS_PER_THREAD = 2  # so that one slow core does not hold up the rest
MOST_THREADS = 8  # batches of runs are too short to share among more
