import runpy

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from benchmarks import data, families


@pytest.mark.parametrize(("name", "size"), [("small", ()), ("medium", ()), ("large", (700,))])
def test_the_families_draw_the_numbers_of_the_original_generator(name, size):
    original = runpy.run_path(str(data.path("../families.py")))[name]
    for seed in range(5):
        ours, theirs = (make(seed, "concave", *size) for make in (vars(families)[name], original))
        pd.testing.assert_frame_equal(ours.items, theirs.items, check_exact=True)
        matrices = [sp.csr_array(case.matrix).toarray() for case in (ours, theirs)]
        np.testing.assert_array_equal(*matrices)
        assert (ours.budget, ours.at_most) == (theirs.budget, theirs.at_most)
