import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcmc


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("__import__('os').getcwd()", "not allowed"),
        ("open('file')", "'open' is not known"),
        ("x.__class__", "not allowed"),
        ("[y for y in z]", "not allowed"),
        ("(y := 1)", "not allowed"),
        ("'text'", "not allowed"),
        ("x; x", "not a formula"),
        ("np.exp(x)", "with no prefix"),
        ("epx(x)", "Did you mean 'exp'"),
        ("expp(x)", "Did you mean 'exp'"),
        ("Log(x)", "Did you mean 'log'"),
        ("arctan2(x, 1)", r"Write atan2\(y, x\)"),
        ("sigmoid(x)", "Write inv_logit"),
        ("probit(x)", "Write it out"),
        ("asin(x)", "Write it out"),
        ("patch(x, x, x)", "'patch' is not known"),
        ("normal(x, 0, 1)", "normal_logpdf"),
        ("normal_logpdf(x, 0)", r"normal_logpdf\(x, mean, sd\)"),
        ("-xx**2", "Did you mean 'x'"),
        ("-2x", r"needs its '\*'"),
        ("0,5 * x", "decimal mark"),
        ("z**2", "add it up with sum"),
        ("z[3]", "not one of 0 to 2"),
        ("z[x]", "no variable"),
        ("x[0]", "only a vector"),
        ("sum(z * z[1:])", "lengths 2 and 3"),
        ("9**9**9 * x", "limit of 1.8e308"),
        pytest.param("1" + "0" * 400, "limit of 1.8e308", id="long number"),
        pytest.param("(" * 500 + "x" + ")" * 500, "limit of 200 levels", id="brackets"),
        pytest.param("-" * 9000 + "x", "limit of 200 levels", id="signs"),
        pytest.param("+".join("x" * 9000), "limit of 200 levels", id="long sum"),
        pytest.param(f"max({','.join('x' * 12_000)})", "limit of 10000 terms", id="terms"),
        pytest.param("x" * 150_000, "limit of 100000 characters", id="characters"),
    ],
)
def test_a_bad_formula_is_refused_with_its_cause(formula, message):
    with pytest.raises(mcmc.InputError, match=f"log_density: .*{message}"):
        mcmc.Target(formula, {"x": {}, "z": {"size": 3}})


PIECES = [*"xz1.e()[],:+-*/^<=' _", "sum(", "exp(", "where(", "lambda", " if ", " not ", "inf", "j"]


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_a_formula_or_is_refused(text):
    try:
        target = mcmc.Target(text, {"x": {}, "z": {"size": 3}})
    except mcmc.InputError as error:
        refusal = str(error)
    else:
        refusal = None
        assert target.log_density([[1, 2, 3, 4]]).shape == (1,)
    assert refusal is None or refusal.startswith("log_density: ")
