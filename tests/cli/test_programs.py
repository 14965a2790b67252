"""Programs through the command, against the results published for Netlib and Maros-Meszaros."""

from fractions import Fraction

import pytest

NETLIB = {
    "afiro": "-4.6475314286E+02",
    "adlittle": "2.2549496316E+05",
    "sc50a": "-6.4575077059E+01",
    "blend": "-3.0812149846E+01",
    "share2b": "-4.1573224074E+02",
    "israel": "-8.9664482186E+05",
    "kb2": "-1.7499001299E+03",
    "boeing2": "-3.1501872802E+02",
    "vtpbase": "1.2983146246E+05",
}
NO_OPTIMUM = {"galenet": "infeasible", "woodinfe": "infeasible", "gas11": "unbounded"}
MAROS_MESZAROS = {
    "HS21": "-9.9960000e+01",
    "HS35": "1.1111111e-01",
    "HS76": "-4.6818182e+00",
    "HS118": "6.6482045e+02",
    "QPTEST": "4.3718750e+00",
    "DUAL1": "3.5012966e-02",
}
FLAGS = {"replay": "", "tradeoff": "--proof tradeoff --verifier-memory 16kB"}
TRADED = {"afiro", "kb2", "boeing2", "woodinfe", "gas11", "HS35", "HS118"}


def cases(names):
    return [(name, mode) for name in names for mode in FLAGS if mode == "replay" or name in TRADED]


def accepted(run, path, kind, mode, *more):
    result = run(f"check --json {FLAGS[mode]}", path, kind, *more)
    assert result.status == 0, result
    assert result.verdict["proof"]["mode"] == mode
    return result.answer, result.verdict["proof"]["assumes"]


def off_by(value, published):
    return abs(Fraction(value) / Fraction(published) - 1)


@pytest.mark.parametrize(("name", "mode"), cases(NETLIB))
def test_published_linear_optima_are_proved_exactly(run, datasets, name, mode):
    answer, assumes = accepted(run, datasets / "lp" / f"{name}.mps", "lp", mode)
    assert (answer["status"], answer["tolerance"], assumes) == ("optimal", 0, [])
    assert max(off_by(answer[field], NETLIB[name]) for field in ("value", "exact")) < 1e-10


@pytest.mark.parametrize(("name", "mode"), cases(NO_OPTIMUM))
def test_published_programs_without_an_optimum(run, datasets, name, mode):
    answer, _ = accepted(run, datasets / "lp" / f"{name}.mps", "lp", mode, "--claim", "null")
    assert (answer["status"], answer["value"]) == (NO_OPTIMUM[name], None)


@pytest.mark.parametrize(("name", "mode"), cases(MAROS_MESZAROS))
def test_published_quadratic_optima(run, datasets, name, mode):
    answer, (assumed,) = accepted(run, datasets / "qp" / f"{name}.QPS", "qp", mode)
    assert off_by(answer["exact"], MAROS_MESZAROS[name]) < 1e-7 and "convex" in assumed


@pytest.mark.parametrize(
    ("file", "kind", "mode"),
    [("lp/blend.mps", "lp", "replay"), ("lp/kb2.mps", "lp", "tradeoff"), ("qp/DUAL1.QPS", "qp", "replay")],
)
def test_the_perturbed_form_says_what_it_is(run, datasets, file, kind, mode):
    path = datasets / file
    answer, assumes = accepted(run, path, kind, mode, "--param=max_bits=16", "--param=tolerance=1e-9")
    assert off_by(answer["value"], (NETLIB | MAROS_MESZAROS)[path.stem]) < 1e-7
    assert answer["exact"] is None and 0 < answer["tolerance"] < abs(answer["value"]) / 9 * 10 / 10**9
    assert "a perturbed program" in assumes[-1]


def test_a_claim_may_be_rounded_but_not_wrong(run, datasets):
    path = datasets / "lp" / "afiro.mps"
    assert run("check", path, "lp", f"--claim={NETLIB['afiro']}").status == 0
    assert "claim_mismatch" in run("check", path, "lp", "--claim=-464.753144").out


def test_the_solution_as_a_table(run, tmp_path):
    rows = ["object,row,column,amount", "A,need,wheat,3", "at_least,need,,1", "c,,wheat,2", "c,,rye,1"]
    (tmp_path / "diet.csv").write_text("\n".join(rows))
    assert run("check --json diet.csv lp --table out.csv").answer["exact"] == "2/3"
    assert (tmp_path / "out.csv").read_text() == "column,value,exact\nwheat,0.33333333333333333333,1/3\n"


def test_a_negative_fraction_is_written_plainly_and_a_name_like_it_is_not(run, tmp_path):
    rows = ["object,row,column,amount", "A,r,-1/4,4", "equal,r,,-1", "free,,-1/4,1"]
    (tmp_path / "debt.csv").write_text("\n".join(rows))
    assert run("check debt.csv lp --table out.csv").status == 0
    assert (tmp_path / "out.csv").read_text() == "column,value,exact\n'-1/4,-0.25,-1/4\n"
