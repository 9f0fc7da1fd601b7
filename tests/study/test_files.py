"""Study files as people write them, and their mistakes."""

import json

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, STUDY, WALK

import mcmc
from mcmc.study.schema import schema_text
from mcmc.study.study import Study, bundled_studies

TEXT = """\
title: Café
target:
  variables: [n, y, no, on]
  log_density: -(n**2 + y**2 + no**2 + on**2) * k
  constants: {k: 1e-3}
samplers:
  walk: {method: random_walk, scale: 2}
  jump: {method: independence, proposal: {n: normal(0, 1), no: cauchy(0, 1),
    y: "normal(0, 1)", on: laplace(0, 1)}}
lengths: [1e3, 2**11]
replicates: 1_000
"""


def keys(path):
    return [cell.key for cell in Study(path).cells]


def test_numbers_and_names_are_read_as_meant(study):
    jump = Study(study(TEXT)).cells[0]
    assert (jump.lengths, jump.replicates) == ([1000, 2048], 1000)
    assert jump.quantities.names == ["n", "no", "on", "y"]
    assert jump.recipe.model.constants == {"k": 0.001}
    assert jump.recipe.sampler.proposal["n"] == "normal(0, 1)"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(study, encoding, newline):
    path = study(TEXT.replace("\n", newline).encode(encoding), "other.yaml")
    assert Study(path).title == "Café"
    assert keys(path) == keys(study(TEXT))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("scale: 2", "scale: 2.0"),
        ("scale: 2", "step: normal, scale: [2, 2, 4 / 2, 2]"),
        ("[1e3, 2**11]", "[2048, 1000.0, 1000]"),
        ("[n, y, no, on]", "[on, no, y, n]"),
        ("n**2 + y", "(n ^ 2.0)+y"),
        ("[1e3, 2**11]", "[1000,2048]"),
        ("Café", "Tea"),
        ("1_000", "7\nseed: 2026"),
    ],
)
def test_another_spelling_is_the_same_cell(study, old, new):
    assert keys(study(TEXT.replace(old, new), "other.yaml")) == keys(study(TEXT))


def test_a_sweep_repeats_only_the_samplers_that_it_touches(study):
    sweep = {"samplers.walk.scale": [1000, 1000.0, "1e3", 2], "burn_in": [0, 10]}
    direct = {"method": "direct", "distribution": {"x": "normal(1, 1)"}}
    samplers = {"walk": WALK, "slice": {"method": "slice"}, "direct": direct}
    cells = Study(study(samplers=samplers, sweep=sweep)).cells
    assert [cell.sampler for cell in cells] == ["direct", *["slice"] * 2, *["walk"] * 4]


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{b}: &{b} [{', '.join(['*' + a] * 9)}]\n"
    for a, b in zip("abcdefghij", "bcdefghijk", strict=True)
)
MANY = "[" + ", ".join(map(str, range(1, 200))) + "]"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "replicates:",
            "replicats:",
            "line 11: replicats: this key is not known. Did you mean 'replicates'",
        ),
        ("scale: 2", "scael: 2", "line 7: samplers.walk.scael: .*Did you mean 'scale'"),
        ("random_walk", "randomwalk", "line 7: samplers.walk.method: .*Did you mean 'random_walk'"),
        (
            "title: Café",
            "replicates: 3",
            "line 11: replicates: this key is given twice, first on line 1",
        ),
        ("replicates: 1_000", "replicates: 0", "replicates: should be greater than"),
        ("1_000", "2.5", "line 11: replicates: expected a whole number"),
        ("scale: 2", "scale: -2", "line 7: samplers.walk.scale: should be greater than 0"),
        ("scale: 2", "scale: [1, 2]", "found 2 numbers for the variables"),
        ("* k", "* kk", "line 4: target.log_density: the name 'kk' is not known. Did you mean 'k'"),
        ("cauchy(0, 1)", "cauchy(0, -1)", "line 8: samplers.jump.proposal.no: .*scale > 0"),
        ("  walk", "\twalk", "line 7: not valid YAML.*not tabs"),
        ("title: Café", "title: !!python/name:os.getcwd", "the tag .* is not allowed"),
        ("title: Café", "truth: {m: 1}", "line 1: truth.m: there is no such quantity"),
        ("title: Café", "start: {m: 1}", "line 1: start.m: 'm' is not a variable"),
        ("title: Café", "sweep: {samplers.wlak.scale: [1]}", "Did you mean 'walk'"),
        (
            "title: Café",
            "sweep: {samplers.walk.scale: [1, 0]}",
            "sweep.samplers.walk.scale: .*This is in the cell walk",
        ),
        ("  constants:", "  data: none.csv\n  constants:", r"line 5: target.data: .*none\.csv"),
        ("[1e3, 2**11]", "[500, 2,500]", "lengths: '2,500' could be one number or two"),
        ("scale: 2", "step: 0.5", "samplers.walk.step: .*Its size is `scale`"),
        ("random_walk", "metropolis", "Did you mean 'random_walk'"),
        ("* k", "* gumbel_logpdf(k, 1, 1)", "Write it out"),
        ("* k", "* pnorm(k)", "Write normal_cdf"),
        ("title: Café", "sweep: {scale: [1]}", "the whole path, as in samplers.walk.scale"),
        ("1_000", "9**9**9", "limit of 1.8e308"),
        ("1_000", "1e9", "limit of 50,000,000 rows"),
        ("2**11", "1e16", r"limit of 1e\+15 steps"),
        pytest.param("title: Café", BOMB, "aliases expand beyond the limit", id="aliases"),
        pytest.param("Café", "&a [*a]", "nested beyond the limit", id="circular"),
        pytest.param("Café", "[" * 5000 + "]" * 5000, "nested beyond|nesting depth", id="nested"),
        pytest.param("Café", "x" * 6_000_000, "limit of 5,000,000 bytes", id="bytes"),
        pytest.param(
            "title: Café",
            f"sweep: {{thin: {MANY}, burn_in: {MANY}}}",
            "79,202 cells is over the limit",
            id="cells",
        ),
    ],
)
def test_a_mistake_is_refused_by_file_key_and_cause(study, old, new, message):
    with pytest.raises(mcmc.InputError, match=rf"mine\.yaml.*({message})"):
        keys(study(TEXT.replace(old, new)))


def test_a_gap_in_a_column_that_is_used_is_refused_by_line(study):
    study("y,note\n1,a\n,b\n3,\n", "d.csv")
    target = {"variables": ["x"], "log_density": "-sum((y - x)**2)", "data": "d.csv"}
    with pytest.raises(mcmc.InputError, match=r"d\.csv, line 3, column 'y'"):
        keys(study(target=target))


FULL = STUDY | {
    "target": {
        "variables": {"x": {"lower": 0, "size": 2}},
        "log_density": "-c * sum(x)",
        "constants": {"c": 1},
    },
    "samplers": {
        "both": {
            "method": "mixture",
            "of": [WALK, {"method": "gibbs", "conditionals": {"x": "exponential(c)"}}],
        }
    },
    "start": {"x": [1, 2]},
    "quantities": {"q": "x"},
    "tolerance": {"q": 1},
    "sweep": {"samplers.both.of.0.scale": [1, 2]},
}
WORDS = st.sampled_from(
    ["x", "c", "q", "", "method", "slice", "normal(0, 1)", "inf", "1e999", "a.b", "0"]
)
JUNK = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 3) | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)


def spoil(value, data):
    """`value` with one part, at any depth, replaced."""
    if not isinstance(value, dict | list) or not data.draw(st.integers(0, 5)):
        return data.draw(JUNK)
    spoilt, key = (
        value.copy(),
        data.draw(st.sampled_from(list(value if isinstance(value, dict) else range(len(value))))),
    )
    spoilt[key] = spoil(value[key], data)
    return spoilt


@settings(max_examples=400)
@given(data=st.data())
def test_any_study_opens_or_is_refused_by_name(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "spoilt.yaml"
    path.write_text(yaml.safe_dump(spoil(FULL, data)))
    try:
        outcome = f"{path} has {len(keys(path))} cells"
    except mcmc.InputError as error:
        outcome = str(error)
    assert outcome.startswith(str(path))


def test_the_schema_accepts_the_bundled_studies_and_catches_a_slip():
    validator = jsonschema.Draft202012Validator(json.loads(schema_text()))
    for path in [*bundled_studies().values(), *(ROOT / "examples").glob("*.yaml")]:
        validator.validate(yaml.safe_load(path.read_bytes()))
    assert not validator.is_valid(STUDY | {"samplers": {"walk": WALK | {"scael": 1}}})


@pytest.mark.parametrize(
    ("written", "other"),
    [("[2,500]", "[2500]"), ("[1,500,7,500]", "[1500, 7500]"), ("[50,100]", "[50100]")],
)
def test_a_comma_that_may_group_thousands_warns(study, written, other):
    (note,) = Study(study(TEXT.replace("[1e3, 2**11]", written))).notes
    assert note.startswith(f"mine.yaml, line 10: lengths: {written} could be {other} or [")


@pytest.mark.parametrize("written", ["[2, 500]", "[100,200,500]", "[10,50,100]", "[10,100,1000]"])
def test_an_ordinary_list_does_not(study, written):
    assert not Study(study(TEXT.replace("[1e3, 2**11]", written))).notes


@pytest.mark.parametrize(
    ("written", "seed"),
    [
        ("1_234_567_890_123_456_789", 1234567890123456789),
        ("'1234567890123456789'", 1234567890123456789),
        ("2**64 - 1", 2**64 - 1),
        ("0xFFFFFFFFFFFFFFFF", 2**64 - 1),
        ("1e23", 10**23),
    ],
)
def test_a_long_seed_keeps_its_digits(study, written, seed):
    assert Study(study(f"{TEXT}seed: {written}")).cells[0].seed == seed


@pytest.mark.parametrize("text", ["007", "1.10", "true", "+1", "Null", ".inf", "1e3", "0"])
def test_text_is_as_typed(study, text):
    opened = Study(study(TEXT.replace("Café", f"{text}\ndescription: {text}")))
    assert (opened.title, opened.description) == (text, text)


OWN = """\
target: {variables: [x], log_density: -x**2, constants: {c: 2}}
samplers: {own: {method: python, function: own.py:draw, settings: {%s}}}
lengths: 10
replicates: 2
"""


def own_study(study, settings, more=""):
    study("def draw(generator, target, length, fast=True, mode='', **rest): ...", "own.py")
    return Study(study(OWN % settings + more))


@pytest.mark.parametrize(
    ("written", "value", "warning"),
    [
        ("tune: no", False, "no was read as False"),
        ("fast: off", False, ""),
        ("mode: off", "off", ""),
        ("tune: 'no'", "no", ""),
        ("axis: y", "y", ""),
        ('window: "10-20"', "10-20", ""),
        ("window: 10-20", -10, "worked out as -10"),
        ('label: "2024"', "2024", ""),
        ("label: 007", 7, "007 was read as 7"),
        ("step: 1.0", 1.0, ""),
        ("count: 1e3", 1000, ""),
        ("count: 2 * c", 4, ""),
        ("key: 1_234_567_890_123_456_789", 1234567890123456789, ""),
        ("steps: [1.0, {a: '1'}]", [1.0, {"a": "1"}], ""),
    ],
)
def test_the_settings_of_a_python_sampler(study, written, value, warning):
    name, text = written.split(": ", 1)
    direct = own_study(study, written)
    swept = own_study(study, f"{name}: 0", f"sweep:\n  samplers.own.settings.{name}: [{text}]")
    saved = Study(study(yaml.safe_dump(direct.resolved)))
    for opened in direct, swept, saved:
        assert repr(opened.cells[0].recipe.sampler.settings[name]) == repr(value)
    for opened in direct, swept:
        assert [warning in note for note in opened.notes] == [True] * bool(warning)


def test_the_type_of_a_number_moves_no_stream_but_text_does(study):
    def streams(settings):
        return own_study(study, settings).cells[0].recipe.digest

    assert streams("step: 1.0") == streams("step: 1")
    assert streams("window: '10-20'") != streams("window: '20-30'")
    swept = own_study(study, "v: 0", "sweep: {samplers.own.settings.v: ['1.1', '1.10', 2, 2.0]}")
    assert [cell.name for cell in swept.cells] == ["own (v = 1.1)", "own (v = 1.10)", "own (v = 2)"]
