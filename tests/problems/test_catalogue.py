import pytest

import jaxopt_hybrid as jh


def test_names_ignore_case_and_outer_spaces():
    assert jh.problem(" Rastrigin ").name == "rastrigin"
    assert jh.problem("CLASSIC/f6S").name == "classic/F6s"
    assert jh.problem("HSSOGA/f8").name == "rastrigin"


def test_names_are_distinct_in_any_case():
    names = [name.lower() for name in jh.problem_names()]
    assert len(set(names)) == len(names)


def test_a_suite_passes_on_dim_and_shift():
    problems = jh.suite("hssoga", dim=4, shift=2)
    assert [(p.dim, p.name.endswith("(shift 2)")) for p in problems] == [(4, True)] * 11


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("rastrign", {}, ValueError, "Did you mean 'rastrigin'"),
        ("", {}, ValueError, "unknown problem ''. Choose from: sphere"),
        ("clasic/F1", {}, ValueError, "unknown suite 'clasic'. Did you mean 'classic'"),
        ("hssoga/F12", {}, ValueError, "unknown problem 'hssoga/F12'.*hssoga/F11"),
        (8, {}, TypeError, "name must be text"),
        ("sphere", {"dim": 0}, ValueError, "dim must be at least 1"),
        ("sphere", {"dim": 2.5}, TypeError, "dim must be a whole number"),
        ("rosenbrock", {"dim": 1}, ValueError, "needs dim of at least 2"),
        ("sphere", {"shift": -1}, ValueError, "shift must be at least 0"),
        ("sphere", {"shift": 0.4}, TypeError, "shift must be a whole number"),
        ("sphere", {"shift": True}, TypeError, "shift must be a whole number"),
        ("engineering/spring", {"shift": 1}, ValueError, "cannot be shifted"),
    ],
)
def test_bad_problem(name, options, error, message):
    with pytest.raises(error, match=message):
        jh.problem(name, **options)


@pytest.mark.parametrize("name", ["hsoga", "classic/F1", None])
def test_bad_suite(name):
    with pytest.raises(ValueError, match=r"unknown suite .*Choose from: .*hssoga"):
        jh.suite(name)


def test_a_point_of_the_wrong_size():
    with pytest.raises(ValueError, match="a point of 30 numbers"):
        jh.problem("sphere")([1, 2])
