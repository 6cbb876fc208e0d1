import json

import pytest

# All share one formula, which compiles once.
EQUATION = "-x² + 2 = 0"
ROOT = "1.4142135623730950488016887242096980785696718753769"


def test_one_root_to_fifty_digits(cli):
    code, out, _ = cli("solve", EQUATION, "--bounds", "x=0:3", "--digits", 50)
    assert (code, out) == (0, f"Found a root.\n  x = {ROOT}\n")


def test_every_root_from_a_file_as_json(cli, tmp_path):
    (path := tmp_path / "e.txt").write_text(EQUATION, encoding="utf-16")
    code, out, _ = cli("solve", "--file", path, "--bounds=-3:3", "--all", "--digits=50", "--json")
    result = json.loads(out)
    assert (code, result["variables"]) == (0, ["x"])
    assert [x for [x] in result["x"]] == pytest.approx([-(2**0.5), 2**0.5])
    assert result["x_digits"] == [["-" + ROOT], [ROOT]]


@pytest.mark.parametrize("more", [[], ["--all"]])
def test_no_root_exits_with_1(cli, more):
    code, out, _ = cli("solve", EQUATION, "--bounds=-1:1", "--max-starts=64", *more)
    assert code == 1
    assert "no root" in out
    assert "least norm is 1" in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "either equations"),
        (["x +", "--bounds=0:1"], "column 4"),
        (["x = 1"], "no bounds for x"),
        (["2 = pi", "--bounds=0:1"], "no variable"),
        (["x", "--bonds=0:1"], "no option --bonds"),
        (["--file", "absent.txt"], "absent.txt"),
        (["x", "--bounds=0:1", "--digits=0"], "digits"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, words):
    code, out, err = cli("solve", *arguments)
    assert (code, out) == (2, "")
    assert words in err
