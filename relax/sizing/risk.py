"""How much work goes into pricing the risk of an overrun exactly."""

PRICES_TRIED = 8  # each is a whole dynamic program; the search usually ends sooner
WORK_PER_PRICE = 3e9  # before pruning: with more, the prices together would take many seconds
