"""A mistake in a model is refused or warned of before any sampling, by file, line and key."""

# ruff: noqa: E501 (a case reads best on one line)

import re
import textwrap

import numpy as np
import pytest

import mcmc
from mcmc.cli.check import check_study
from mcmc.study.study import Study

ROWS = """\
y,x,g,site,visited,k,n,se
1.5,0.1,1,Oak,Oak,2,5,1
0.2,0.7,2,Ash,Elm,0,5,2
0,0.4,3,Ash,Fir,7,5,0
-1,0.9,3,Elm,Ash,1,5,1
"""
REST = "samplers: {walk: {method: random_walk}}\nlengths: 10\nreplicates: 2\n"
MU = "prior: {mu: 'normal(0, 1)'}\n"
Z = "variables: {z: {size: 3}}\nprior: {z: 'normal(0, 1)'}\n"
BY = "variables: {z: {by: site}}\nprior: {z: 'normal(0, 1)'}\n"


@pytest.fixture
def opened(study):
    """The study of this target. Its data are d.csv, unless it says otherwise."""

    def write(target, rest="", rows=ROWS):
        study(rows, "d.csv")
        target += "" if "data:" in target else "\ndata: d.csv"
        return Study(study(f"target:\n{textwrap.indent(target, '  ')}\n{rest}\n{REST}"))

    return write


def likelihood(law, of="y"):
    return f"likelihood:\n  {of}: {law}  # here"


def density(formula):
    return f"log_density: {formula}  # here"


def define(formula, name="d"):
    return f"define:\n  {name}: {formula}  # here"


def recursion(following, first="0", size="4", at="next"):
    keys = {"for": "t", "size": size, "first": first, "next": following}
    lines = (f"    {key}: {value}{'  # here' * (key == at)}" for key, value in keys.items())
    return MU + "define:\n  f:\n" + "\n".join(lines)


# Each is the target, in which the line to blame is marked, and what the message must say.
SHAPES = [
    (Z + likelihood("normal(z, 1)"), "likelihood.y: .* a vector of 3, but 'y' is a vector of 4"),
    (Z + define("z * x"), "define.d: in 'z \\* x', vectors of lengths 3 and 4"),
    (Z + define("columns(1, x) @ z"), r"shapes \(4, 2\) and \(3,\)"),
    ("variables: {z: {size: 3}}\nprior:\n  z: normal(x, 1)  # here", "vector of 4, but 'z' is a vector of 3"),
    (MU + density("normal_logpdf(y, mu, 1)"), "vector of 4; add it up with sum"),
    (MU + likelihood("normal(mu * x[:, None], 1)"), r"shape \(4, 1\), but 'y' is a vector of 4"),
    (MU + "data: {y: [[1], [2]], x: [1, 2]}\n" + density("-sum((y - mu * x)**2)"), r"\(2, 1\) and \(2,\).*y\[:, 0\]"),
    (MU + "data: {y: [1, 2], x: [[1], [2]]}\n" + density("sum(normal_logpdf(y, mu * x, 1))"), r"x\[:, 0\]"),
    (MU + likelihood("normal(mu[g], 1)"), "'mu' is a single number.*Give it a `size` or a `by`"),
    (MU + likelihood("normal(mu[site], 1)"), "'mu' is a single number.*`by`"),
]  # fmt: skip
INDICES = [
    (Z + likelihood("normal(z[g], 1)"), "d.csv, line 4, column 'g' is 3.* not one of 0 to 2.*1-based"),
    (Z + "define: {h: g + 0}\n" + likelihood("normal(z[h], 1)"), "line 4, column 'g' is 3.*1-based"),
    (Z + likelihood("normal(z[x], 1)"), "index 0.1 .*d.csv, line 2, column 'x' is 0.1"),
    (Z + likelihood("normal(z[3], 1)"), r"index 3 is not one of 0 to 2 \(indices start at 0\)\.$"),
    (Z + likelihood("normal(z[i], 1)", "y[i]"), "'i' is not known.*no loop"),
    (MU + define("x[mu]"), "no variable"),
    (MU + define("y[x[1:] > 0.5]"), "the test has 3 elements, but it picks among 4"),
    (MU + define("y[x > 5]"), "no element passes"),
    (BY + define("z['Elk']"), "label 'Elk' is not known. Did you mean 'Elm'"),
    (BY + likelihood("normal(z[visited], 1)"), "'Fir' is not known .*d.csv, line 4, column 'visited'"),
    (BY + define("z[0]"), "by label, not by number"),
    (BY + define("site == 'oak'"), "Did you mean 'Oak'"),
    (Z + define("z['Oak']"), "no labels"),
    (Z + likelihood("normal(z[site], 1)"), "line 2.*by: site"),
    (BY.replace("site", "g") + likelihood("normal(z[g - 1], 1)"), "label '0'.*line 2.*no shift"),
    (BY.replace("site", "visited") + likelihood("normal(z, 1)"), r"sorted order.*z\[visited\]"),
    (BY.replace("site", "visited") + define("x @ (2 * z)"), "rows of 'x' are not"),
    ("variables:\n  z:\n    by: sight  # here", "no column 'sight'. Did you mean 'site'"),
]  # fmt: skip
DEFINITIONS = [
    (MU + define("d + mu"), "define.d: 'd' cannot depend on 'd' itself.*recursion"),
    (MU + define("b + 1", "a") + "\n  b: c\n  c: a", "circle: a → b → c → a"),
    (MU + define("x - mean(x)", "x"), "define.x: a data column has the same name"),
    ("prior:\n  a: normal(b, 1)  # here\n  b: normal(a, 1)", "circle: a → b → a"),
    (recursion("f[t] + mu"), r"define.f.next: this looks ahead: at t = 1 it needs f\[1\]"),
    (recursion("f[3 - t]"), r"at t = 1 it needs f\[2\]"),
    (recursion("f[-1]"), r"needs f\[3\]"),
    (recursion("f[1]"), r"at t = 1 it needs f\[1\]"),
    (recursion("mean(f)"), "whole of 'f'"),
    (recursion("sum(log(exp(f)))"), "whole of 'f'"),
    (recursion("sum(f[t - 1:t + 1])"), "looks ahead"),
    (recursion("f[t - 2]"), "index -1 .*give `first` more elements"),
    (recursion("y[t - 2]"), "index -1 "),
    (recursion("y[t + 1]"), r"index 4 is not one of 0 to 3 \(indices start at 0\)\.$"),
    (recursion("f[t - 1] + x[g[t] + 1]"), "line 4, column 'g' is 3"),
    (recursion("f[t - 1]", "y[t - 1]", at="first"), "first: .*index -1 "),
    (recursion("f[t - 1]", "sum(y[t - 2:t])", at="first"), "first: .*index -2 "),
    (recursion("f[t - 1]", '[0, "f[t - 2]"]', at="first"), "first: .*index -1 "),
    (recursion("f[t - 1]", "f[0]", at="first"), "nothing comes before it"),
    (recursion("f[t - 1] + [mu, 1]", "[0, 0]"), r"first: \[\[0, 0\]\]"),
    (recursion('"[f[t - 1, 1], mu]"', "[0, 0]"), r"first: \[\[0, 0\]\]"),
    (recursion("f[t - 1]", size="mu", at="size"), "size: 'mu' is not a single fixed number"),
    (recursion("mu", size="1e12"), "over the limit"),
    (recursion("gap", at="") + "\n  gap: y[t] - y[t - 1]  # here\ndata: {T: 1, y: [1, 2]}", "'t' is known only inside"),
]  # fmt: skip
HABITS = [
    (MU + "likelihood: y ~ normal(mu, 1)  # here", r"such as y: normal\(mu, 1\)"),
    (MU + "likelihood:  # here\n  - y ~ normal(mu, 1)", "a line for each name"),
    (MU + likelihood("~ normal(mu, 1)"), "write no '~'"),
    (MU + density("y ~ normal(mu, 1)"), "write no '~'"),
    (MU + likelihood("normal(mu, 1) T[0,]"), "`lower` or `upper`"),
    (MU + likelihood("normal(mu, 1);"), "no ';'"),
    (MU + likelihood("Normal(mu, 1)"), "Did you mean 'normal'"),
    (MU + likelihood("HalfNormal(1)"), "Did you mean 'half_normal'"),
    (MU + likelihood("dnorm(mu, 0.001)"), "no variance or precision"),
    (MU + likelihood("bernoulli_logit(mu)"), r"bernoulli\(inv_logit"),
    (MU + likelihood("normal(mu=mu, sigma=1)"), r"does not fit normal\(mean, sd\)"),
    (MU + likelihood("normal(mu, sigma)"), "'sigma' is not known.*needs a `prior`"),
    (MU + likelihood("normal(mu .* x, 1)"), "no dot"),
    (MU + likelihood("normal(1, 1)", "mu"), "a likelihood is for data"),
    (MU + density("sum(normal_logpdf(y | mu, 1))"), "a comma in place of"),
    (MU + define("columns(1, x)[, 0]"), r"X\[:, 0\]"),
    (MU + define("d = mu * x"), "only what follows the '='"),
    (MU + define("[mu, 1] * 2"), "not valid YAML.*put quotes"),
    (MU + "define: {d: x[0]}  # here", "not valid YAML.*put quotes"),
    ("prior:\n  mu: normal(0, 1)\n  y: normal(mu, 1)  # here", "prior.y: 'y' is a data column.*`likelihood`"),
    ("define: {d: 2 * mu}\nprior:\n  mu: normal(0, 1)\n  d: normal(0, 1)  # here", "is a definition.*log_density"),
    ("prior:\n  b[0]: normal(0, 1)  # here", "a whole variable"),
    ("prior:\n  mu: flat()  # here", "give it none"),
    ("variables: {s: {lower: 2}}  # here\nprior:\n  s: uniform(0, 1)", "lower .2. must be below upper .1."),
]  # fmt: skip
COUNTS = MU + "data: {y: [1, 2,\n  %s, 4]}\n"
IMPOSSIBLE = [
    (COUNTS % -1 + likelihood("poisson(exp(mu))"), r"mine.yaml, line 4, y\[2\] is -1, which 'poisson"),
    (COUNTS % 2.5 + likelihood("negative_binomial(exp(mu), 2)"), r"y\[2\] is 2.5.*whole number"),
    (MU + likelihood("binomial(n, inv_logit(mu * x))", "k"), "line 4, column 'k' is 7 and column 'n' is 5"),
    (MU + likelihood("normal(mu, se)"), "sd > 0 .*d.csv, line 4, column 'se' is 0"),
    (MU + likelihood("normal(mu, -1)"), r"needs finite parameters with sd > 0\.$"),
    (MU + likelihood("normal(1, se * exp(mu))"), "line 4, .*column 'se' is 0.*sd > 0"),
    (MU + likelihood("normal(0, se)"), "sd > 0 .*d.csv, line 4, column 'se' is 0"),
    (MU + likelihood("lognormal(mu, 1)"), "line 4, column 'y' is 0.*2 rows"),
    (MU + likelihood("normal(mu, 1)", "log(k)"), r"line 3, column 'k' is 0, so 'log\(k\)'"),
    (MU + define("log(k)") + "\nlikelihood:\n  d: normal(mu, 1)", "define.d: .*line 3, column 'k' is 0"),
    (Z + define("log(k)") + "\n  X: columns(1, x, (d - mean(d)) / sd(d))\nlikelihood:\n  y: normal(X @ z, 1)", "define.d: .*line 3"),
    (BY + likelihood("poisson(exp(z[site[1:]]))", "y[1:]"), "line 3, column 'y' is 0.2"),
    (MU + likelihood("exponential(exp(mu))", "y[x > 0.5]"), "line 5, column 'y' is -1"),
    (MU + "data: {Y: [[1, 2],\n  [3, -4]]}\n" + likelihood("poisson(exp(mu))", "Y.T"), r"line 4, Y\[1,1\] is -4"),
    ("prior:\n  mu: normal(0, 1)\n  z: normal(mu, se)  # here", "prior.z: .*line 4, column 'se' is 0"),
    ("prior: {p: 'dirichlet([1, 1, 1])'}\n" + likelihood("categorical(p)", "k"), "line 4, column 'k' is 7"),
    (MU + "data: {Y: [[0.5, 0.5], [0.5, 0.6]]}\n" + likelihood("dirichlet(exp([mu, 1]))", "Y"), r"Y\[1,1\] is 0.6.*sum to 1"),
    (Z + density("sum(logsumexp(poisson_logpdf(y[:, None], exp(z)), axis=1))"), "line 2, column 'y' is 1.5"),
    (recursion("f[t - 1] + mu", at="") + "\n" + likelihood("poisson(exp(f))"), "line 2, column 'y' is 1.5"),
]  # fmt: skip
USES_Y = MU + likelihood("normal(mu, 1)")
WRITTEN = [
    (USES_Y + "\ndata:\n  y:\n    - [1, 2]\n    - [3]", r"line 8: target.data.y is ragged: y\[1\] has 1 value"),
    (USES_Y + "\ndata:\n  y:\n    - 1\n    - null", "line 8: target.data.y has a missing value"),
    (USES_Y + "\ndata:\n  y:\n    - 1\n    - 1/3", "line 8: target.data.y has the text '1/3'"),
    (USES_Y + "\ndata:\n  y: []", "line 6: target.data.y is empty"),
    (USES_Y + "\ndata:\n  y: [{a: 1}]", "line 6: target.data.y has names of its own"),
]  # fmt: skip


@pytest.mark.parametrize(
    ("target", "cause"), [*SHAPES, *INDICES, *DEFINITIONS, *HABITS, *IMPOSSIBLE, *WRITTEN]
)
def test_a_mistake_is_named_by_file_line_and_key(opened, target, cause):
    line = 2 + target[: target.index("# here")].count("\n")
    with pytest.raises(mcmc.InputError) as caught:
        opened(target)
    assert re.search(rf"^\S*mine.yaml, line {line}: (target\.|not valid YAML)", str(caught.value))
    assert re.search(cause, str(caught.value))


def test_ragged_json(opened, study):
    study('{"y": [[1, 2],\n [3]]}', "d.json")
    with pytest.raises(mcmc.InputError, match=r"likelihood\.y: .*d\.json, line 2: .*ragged"):
        opened(USES_Y + "\ndata: d.json")


def test_a_fault_in_swept_data_has_its_own_line(opened):
    sweep = "sweep:\n  target.data.y:\n    - [1, 2]\n    - [1, oops]"
    with pytest.raises(mcmc.InputError, match=r"line 9: sweep\.target\.data\.y\.1 has the text"):
        assert opened(USES_Y + "\ndata: {y: [0]}", sweep).cells


def test_from_python_the_key_and_the_row_are_named():
    with pytest.raises(mcmc.InputError, match=r"^likelihood\.y: .*position 1, column 'y' is -1"):
        mcmc.Target(prior={"r": "gamma(1, 1)"}, likelihood={"y": "poisson(r)"}, data={"y": [1, -1]})


@pytest.mark.parametrize(
    ("target", "warning"),
    [
        (USES_Y + "\nvariables:\n  s: {lower: 0}", "line 6: target.variables.s: .*never uses 's'"),
        (USES_Y + "\nvariables: [s]\ndefine: {d: 2 * s}", "never uses 's'"),
        ("variables: {z: {size: 4}}\n" + likelihood("normal(z[g], 1)"), r"uses z\[0\],.*subtract 1"),
        ("variables: {z: {by: site}}\ndefine: {d: 2 * z}\n" + density("-d['Oak']**2"), r"z\[Ash\], z\[Elm\]"),
        ("variables: {z: {size: 2}}\n" + likelihood("normal(columns(1, g > 3) @ z, 1)"), r"uses z\[1\],"),
        (recursion("f[t - 1] + z[t]") + "\nvariables: {z: {size: 4}}\n" + likelihood("normal(f, 1)"), r"uses z\[0\],"),
        (Z + likelihood("normal(z[g - 2], 1)"), "d.csv, line 2, column 'g' is 1, .* from the end"),
        (Z + "define: {A: 'outer(z, z)', d: 'A[0, g - 2]'}\n" + likelihood("normal(d, 1)"), "line 2, .*from the end"),
        (recursion("f[t - 1] + x[g - 2][t]") + "\n" + likelihood("normal(f, 1)"), "from the end"),
    ],
)  # fmt: skip
def test_a_doubtful_model_gets_a_warning(opened, target, warning):
    (note,) = opened(target).notes
    assert re.search(warning, note)


@pytest.mark.parametrize(
    "target",
    [
        USES_Y + "\nvariables: {s: {lower: 0, upper: 1}, p: {size: 2, simplex: true}}",
        USES_Y + "\nvariables: {s: {lower: mu - 1, upper: mu + 1}}",
        "variables: {z: {size: 3, ordered: true}}\n" + density("-z[0]**2 - z[2]**2"),
        Z + likelihood("normal(z[0], 1)"),
        "variables: {z: {size: 4}}\n" + likelihood("normal(cumsum(z), 1)"),
        Z + "define: {d: 'z[g - 2]'}\n" + likelihood("normal(where(g > 1, d, 0), 1)"),
        Z + "define: {d: 'z[g - 2]'}\n" + likelihood("normal(d[g > 1], 1)", "y[g > 1]"),
        Z + "define: {d: 'outer(z, z)[g - 2]'}\n" + density("-sum((g[:, None] > 1) * d**2)"),
        MU + "define: {d: log(k)}\n" + likelihood("normal(mu, 1)", "d[k > 0]"),
        MU + "define: {d: log(k)}\n" + likelihood("poisson(exp(mu + d))", "k"),
    ],
)
def test_a_sound_model_gets_none(opened, target):
    assert opened(target).notes == []


@pytest.mark.filterwarnings("error")
def test_only_a_formula_is_known_to_leave_a_variable_out():
    with pytest.warns(mcmc.McmcWarning, match="variables.b: the density never uses 'b'"):
        mcmc.Target("-a**2", ["a", "b"])
    mcmc.Target(variables=["a"])
    mcmc.Target(lambda point: -np.sum(point**2), ["a", "b"], prior={"a": "normal(0, 1)"})


def test_labels_that_nearly_agree_are_warned_of_wherever_they_are_first_used(opened):
    with pytest.warns(mcmc.McmcWarning, match="'ash' differs from 'Ash'.*letter case"):
        mcmc.Target(
            prior={"z": "normal(0, 1)"}, variables={"z": {"by": "g"}}, data={"g": ["Ash", "ash"]}
        )
    rows = 'g\nAsh\n"Ash "\n'
    study = opened(MU, "quantities:\n  q: mu * sum(g == 'Ash')", rows)
    (note,) = study.notes
    assert re.match("d.csv, line 3.*outer spaces", note)


def test_the_command_prints_the_warnings(opened, capsys):
    target = "variables: {z: {by: site}}\n" + density("-z['Ash']**2")
    check_study(str(opened(target, rows="site\nAsh\nash\n").path))
    printed = " ".join(capsys.readouterr().out.split())
    assert (
        "Warning: mine.yaml, line 2: target.variables.z: the density never uses z[ash]" in printed
    )
    assert re.search("Warning: d.csv, line 3.*letter case", printed)
