"""Only the best pick counts."""

from dataclasses import dataclass

import numpy as np

from relax.model.items import Items
from relax.model.objectives.base import Objective
from relax.model.objectives.facility_location import FacilityUtility
from relax.model.objectives.utility import Utility


@dataclass(frozen=True, repr=False)
class Best(Objective):
    r"""The largest value among the picks: $f = \max_i v_i$.

    Use it where one success is enough, or where only the best result is kept.

    Examples:
        >>> import pandas as pd, probeplan as pp
        >>> tries = pd.DataFrame({"item": list("aabb"), "cost": 1, "value": [0, 1, 0, 1]})
        >>> pp.solve(pp.Problem(tries, pp.Best(), budget=2)).value
        0.75
    """

    def bind(self, items: Items) -> Utility:
        # Facility location with a single topic, which every item serves in full.
        return FacilityUtility(items, np.ones((len(items), 1)), np.ones(1))
