"""Which sampler meets which target, and what a file of samplers may hold."""

from pathlib import Path

import pytest

from mcmc.errors import InputError, McmcWarning
from mcmc.samplers.base import METHODS
from mcmc.study.league import draw_up
from mcmc.study.study import Study


@pytest.fixture
def entered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own").mkdir()
    Path("own/mine.py").write_text("def walk(generator, target, length): ...")

    def draw(text, only=("integers",)):
        Path("own/mine.yaml").write_text(text)
        return draw_up(Path("out"), Path("own/mine.yaml"), only)

    return draw


def test_every_method_that_needs_no_settings_runs_wherever_it_applies(tmp_path):
    league = draw_up(tmp_path)
    unset = {
        method
        for method, kind in METHODS.items()
        if not any(field.is_required() for field in kind.model_fields.values())
    }
    assert {entry.sampler for entry in league.entries} == unset - {"direct", "flip"}
    assert {(entry.target, entry.sampler) for entry in league.entries if entry.refusal} == {
        ("integers", sampler) for sampler in ("ensemble", "mala", "barker", "hmc", "nuts")
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lengths: [100]", r"mine.yaml: samplers: expected a name and settings .* found none"),
        ("\nsamplers: [nuts]", r"mine.yaml, line 2: samplers: expected a name and settings"),
        ("samplers:\n  nuts: {method: nuts}", r"line 2: samplers.nuts: a built-in .* my_nuts"),
        ("samplers:\n  a: {method: nuts}\n  a: {method: hmc}", r"line 3: .* given twice"),
        ("samplers:\n  a: nuts", r"line 2: samplers.a: expected a sampler such as"),
        ("samplers:\n  a:\n    method: nut", r"line 3: samplers.a.method: .* mean 'nuts'"),
        ("samplers:\n  a:\n    method: hmc\n    step: 3", r"line 4: samplers.a.step: .* 'steps'"),
        ("samplers:\n  a: {method: python, function: mine.py:run}", r"line 2: .* function 'run'"),
        ("samplers:\n  a: {method: slice, variables: [y]}", r"line 2: samplers.a.variables: "),
        ("samplers:\n  a: {method: nuts}\nlength: 5", r"line 3: length: .* mean 'lengths'"),
        ("samplers:\n  a: {method: nuts}\nburn_in: -1", r"line 3: burn_in: "),
    ],
)
def test_a_mistake_is_refused_by_its_line(entered, text, message):
    with pytest.raises(InputError, match=message):
        entered(text)


def test_an_unknown_target_is_refused(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'funnel'"):
        draw_up(tmp_path, only=["funel"])


def test_a_sampler_that_only_other_targets_accept_is_no_mistake(entered):
    entry = entered("samplers: {mine: {method: nuts}}").entries[0]
    assert (entry.sampler, entry.study) == ("mine", "")
    assert "integer" in entry.refusal


def test_a_file_of_samplers_leaves_the_built_in_studies_as_they_were(entered):
    """So the workflow finds nothing to do for them."""
    alone = draw_up(Path("out"), only=["integers"]).studies
    joined = entered("samplers: {mine: {method: slice}}\nburn_in: 7").studies
    assert joined.pop("integers+mine")["burn_in"] == 7
    assert joined == alone


def test_a_sampler_runs_as_long_as_its_method_unless_its_file_says_otherwise(entered):
    def lengths(more):
        studies = entered(f"samplers: {{mine: {{method: smc}}}}\n{more}").studies
        return studies["integers+mine"]["lengths"], studies["integers-ladders"]["lengths"]

    own, built_in = lengths("")
    assert own == built_in
    assert lengths("lengths: [77]") == ([77], built_in)
    with pytest.warns(McmcWarning, match="leaves out its `lengths` and `target`"):
        assert lengths("lengths: [77]\ntarget: {variables: [y]}") == (built_in, built_in)


def test_any_name_gets_a_study_of_its_own_that_finds_its_function(entered):
    names = ["walk", "Walk", "../walk", "no"]
    lines = [f"  {name}: {{method: python, function: mine.py:walk}}" for name in names]
    league = entered("\n".join(["samplers:", *lines]))
    league.write_studies()
    files = [league.file_of(entry.study) for entry in league.entries[: len(names)]]
    assert len({file.name.casefold() for file in files if file.parent == Path("out")}) == len(names)
    assert [(Study(file).name, Study(file).cell(0).sampler) for file in files] == [
        (file.stem, name) for file, name in zip(files, names, strict=True)
    ]
