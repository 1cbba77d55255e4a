"""How much of a linear program is written out at once, and when it is too large."""

# With this few rows of (C1), holding them all is quicker than looking for the violated ones.
FEW_C1_ROWS = 32
# The same rows are held all at once only while they have this few coefficients.
FEW_C1_COEFFICIENTS = 100_000
# Up to this many entries, a dense product is quicker than SciPy's sparse one.
DENSE_ENTRIES = 20_000
# HiGHS starts with this many items' columns. It gets the others when their prices call for them.
FIRST_COLUMNS = 1000
# Each time, the columns grow by at most this share, so that few useless ones are loaded.
COLUMN_GROWTH = 1 / 3
# A statement with more coefficients takes gigabytes to compile, so it is refused.
MAX_COEFFICIENTS = 10_000_000
# Each round bounds the helper variables one level deeper inside nested expressions.
PROPAGATION_ROUNDS = 6
# With this few items, every set of them can be tried, to list all the rows of a matroid.
FEW_ITEMS = 8
