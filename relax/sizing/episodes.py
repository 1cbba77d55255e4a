"""Sizes of batches of runs."""

# Large enough to hide Python's overhead, and small enough to copy often. Stored lookahead policies
# choose their depth by it, so changing it changes their picks.
BATCH_BYTES = 32e6

# Answers of users' independence tests that a batch keeps; each holds a set, so memory grows fast.
REMEMBERED_TESTS = 50_000

# Numbers in one temporary array of gains by state: 8 MB, which keeps the peak memory flat.
STATE_GAIN_BLOCK = 1_000_000

# Under a time limit, the work between two looks at the clock: a few hundredths of a second.
WORK_BETWEEN_CHECKS = 1e7
