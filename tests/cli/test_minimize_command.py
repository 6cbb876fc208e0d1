import json

import numpy as np
import pytest

QUICK = ("--algorithm", "pso", "--max-evals", 8000)


def test_a_typed_problem_with_constraints_and_an_integer(cli):
    rules = ("--subject-to", "x + y <= 1.5", "--subject-to", "z = 2y", "--integers", "x")
    code, out, _ = cli("minimize", "(x-3)^2 + (y-1)^2", "--bounds=-5:5", *rules, *QUICK, "--json")
    result = json.loads(out)
    assert code == 0
    assert result["variables"] == ["x", "y", "z"]
    x, y, z = result["x"]
    assert x == round(x)
    assert x + y <= 1.5
    assert abs(z - 2 * y) <= 1e-4
    assert result["fun"] == pytest.approx((x - 3) ** 2 + (y - 1) ** 2)


def test_a_function_in_a_file_is_maximized(cli, tmp_path):
    (tmp_path / "my model.py").write_text("def f(x):\n    return 4 - ((x - 1) ** 2).sum()\n")
    arguments = (f"{tmp_path}/my model.py:f", "--bounds=-2:2", "--dim", 2, "--maximize")
    code, out, _ = cli("minimize", *arguments, *QUICK)
    values = [float(line.split()[-1]) for line in out.splitlines()[:3]]
    assert code == 0
    np.testing.assert_allclose(values, [1, 1, 4], atol=1e-5)


def test_no_feasible_point_exits_with_1(cli):
    code, out, _ = cli("minimize", "-x", "--bounds=0:1", "--subject-to", "x >= 3", *QUICK)
    assert code == 1
    assert "least violation is 2" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["x^2"], "no bounds for x"),
        (["x^2 +", "--bounds=0:1"], "column"),
        (["x", "--bounds=0:1", "--subject-to", "x + 1"], "<="),
        (["x", "--bounds=0:1", "--integers", "y"], "unknown variable 'y'"),
        (["missing.py:f", "--bounds=0:1"], "no file"),
        (["model.py", "--bounds=0:1"], "name the function"),
        (["model.py:objectve", "--bounds=0:1"], "Did you mean 'objective'"),
        (["model.py:objective", "--bounds=0:1"], "give --dim"),
        (["model.py:objective", "--bounds=x0=0:1"], "raised KeyError"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text("def objective(x):\n    return {}['absent']\n")
    code, out, err = cli("minimize", *arguments)
    assert (code, out) == (2, "")
    assert message in err
