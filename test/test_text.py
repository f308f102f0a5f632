import pytest

from mrn_inference.text import guard_name, natural, printable, unguard_name


def test_only_control_characters_are_spelt_out():
    assert printable("Zoë <b>\x1b[0m\n\u202e") == r"Zoë <b>\x1b[0m\n\u202e"


def test_numbers_in_names_sort_by_value():
    names = ["2", "10", "a", "r2", "r2b", "r10", "r" + "9" * 5000]
    shuffled = [names[i] for i in (5, 1, 6, 3, 0, 4, 2)]
    assert sorted(shuffled, key=natural) == names


@pytest.mark.parametrize("name", ["=1+1", " =1", "'=1", "''-1", "'plain", "a=b", ""])
def test_a_guarded_name_is_no_formula_and_reads_back(name):
    assert not guard_name(name).lstrip().startswith(("=", "-"))
    assert unguard_name(guard_name(name)) == name
