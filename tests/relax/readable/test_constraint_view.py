"""``polytope.constraints`` behaves like a dict, and says what to do where it cannot."""

import pytest

import probeplan as pp
import relax


@pytest.fixture
def polytope():
    return relax.Polytope(pp.instances.three_jobs())


def test_a_misspelt_name_gets_a_suggestion(polytope):
    polytope.constraints["rivals"] = polytope.xbar[0] + polytope.xbar[1] <= 1
    with pytest.raises(KeyError, match=r"no constraint 'rival'.*'rivals'"):
        del polytope.constraints["rival"]
    assert "'rivals'" in repr(polytope.constraints)


def test_a_union_is_a_plain_dict_and_leaves_the_polytope_as_it_was(polytope):
    names, half = list(polytope.constraints), {"half": polytope.xbar <= 0.5}
    assert list(half | polytope.constraints) == ["half", *names]
    assert list(polytope.constraints | half) == [*names, "half"]
    assert not polytope.changed


def test_a_list_of_rows_needs_names(polytope):
    with pytest.raises(pp.InputError, match="name"):
        polytope.constraints += [polytope.xbar <= 0.5]
    assert not polytope.changed
