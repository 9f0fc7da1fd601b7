import json
import os

import numpy as np
import pandas as pd
import pytest
from support import command

from mcmc import diagnostics
from mcmc.cli import main


@pytest.fixture
def mcmc(tmp_path, monkeypatch, capsys):
    """Run a command in `tmp_path`. Gives what it printed, or the message that it failed with."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("warnings.showwarning", None)  # main replaces it

    def run(line, *, fails=False):
        monkeypatch.setattr("sys.argv", ["mcmc", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        assert bool(ended.value.code) == fails, ended.value.code
        printed = "".join(capsys.readouterr())
        return " ".join(f"{printed} {ended.value.code or ''}".split())

    return run


@pytest.mark.parametrize("name", ["run", "new", "check", "diagnose", "chain", "schema"])
def test_help(mcmc, name):
    assert name in mcmc("--help")
    assert f"Usage: mcmc {name}" in mcmc(f"{name} --help")


def test_new_writes_a_study_that_passes_check_and_is_never_overwritten(mcmc, tmp_path):
    mcmc("new mine")
    assert json.loads((tmp_path / "study.schema.json").read_text()) == json.loads(mcmc("schema"))
    assert "mine.yaml is valid" in (printed := mcmc("check mine"))
    assert "walk 1 4,600,000" in printed  # 512 replicates of 5,000 + 4,000 steps
    (tmp_path / "mine.yaml").write_text("edited")
    assert "already exists" in mcmc("new mine", fails=True)
    assert (tmp_path / "mine.yaml").read_text() == "edited"


def test_check_finds_a_missing_bound_by_trying(mcmc, study):
    study(target={"variables": ["x"], "log_density": "log(x) - x"}, start={"x": 1})
    assert "lower and upper" in mcmc("check mine.yaml", fails=True)


def test_run_refuses_a_mistake_before_it_makes_anything(mcmc, study, tmp_path):
    study(replicates=0)
    assert "mcmc: error: mine.yaml, line" in mcmc("run mine.yaml", fails=True)
    assert "Did you mean 'bimodal'" in mcmc("run bimodl", fails=True)
    assert not (tmp_path / "results").exists()


def test_diagnose_reads_every_layout_alike(mcmc, tmp_path):
    draws = np.random.default_rng(1).normal(size=(2, 1000, 2))
    np.save(tmp_path / "draws.npy", draws)
    frames = [pd.DataFrame(chain, columns=["a", "b"]) for chain in draws]
    for k, frame in enumerate(frames):
        frame.to_csv(tmp_path / f"{k}.csv", index=False)
    pd.concat(f.assign(chain=k) for k, f in enumerate(frames)).to_csv(
        tmp_path / "all.csv", index=False
    )
    for files in ("draws.npy", "0.csv 1.csv", "all.csv --plot plot.png"):
        assert "2 chain(s) of 900 draws" in mcmc(f"diagnose {files} --burn-in 100 --csv out.csv")
        table = pd.read_csv(tmp_path / "out.csv")
        assert table["ess_bulk"][1] == pytest.approx(diagnostics.ess(draws[:, 100:, 1]))
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert "would overwrite" in mcmc("diagnose all.csv --csv all.csv", fails=True)


def test_diagnose_warns_of_chains_that_disagree(mcmc, tmp_path):
    np.save(tmp_path / "d.npy", np.random.default_rng(1).normal([[0], [3]], size=(2, 500)))
    assert "Warning (x" in mcmc("diagnose d.npy")


def test_diagnose_applies_weights_and_keeps_the_digits_that_matter(mcmc, tmp_path):
    x = np.random.default_rng(1).normal(1, 2, 4000)
    log_weights = (x - 1) ** 2 / 8 - x**2 / 2
    frame = pd.DataFrame({"log_weight": log_weights, "x": x, "year": 1970 + x / 100})
    frame.to_csv(tmp_path / "d.csv", index=False)
    assert "1,969.98" in mcmc("diagnose d.csv --csv out.csv --plot plot.png")
    means = pd.read_csv(tmp_path / "out.csv", index_col="name")["mean"]
    assert list(means.index) == ["x", "year"]
    assert means["x"] == pytest.approx(np.average(x, weights=np.exp(log_weights)))


def test_diagnose_counts_divergences_after_burn_in(mcmc, tmp_path):
    frame = pd.DataFrame({"mu": np.random.default_rng(1).normal(size=1000)})
    frame.assign(divergent__=(frame.index < 250) * 1).to_csv(tmp_path / "d.csv", index=False)
    printed = mcmc("diagnose d.csv --only mu --csv out.csv")
    assert "Warning: 250 of 1,000 steps (25.0%) diverged" in printed
    assert "No sign" not in printed
    assert "diverged" in pd.read_csv(tmp_path / "out.csv")["warning"][0]
    assert "No sign of trouble" in mcmc("diagnose d.csv --burn-in 250")


@pytest.mark.parametrize("weighted", [False, True])
def test_diagnose_names_files_that_are_copies(mcmc, tmp_path, weighted):
    draws = np.random.default_rng(1).normal(size=(2, 1000))
    for name, x in zip("abc", draws[[0, 1, 0]], strict=True):
        columns = {"x": x} | ({".log_weight": x / 4} if weighted else {})
        pd.DataFrame(columns).to_csv(tmp_path / f"{name}.csv", index=False)
    printed = mcmc("diagnose a.csv b.csv c.csv")
    assert "chains a.csv and c.csv are copies" in printed
    assert "No sign" not in printed


def test_diagnose_doubts_weighted_chains_that_disagree(mcmc, tmp_path):
    rng, chain = np.random.default_rng(1), np.arange(2000) // 1000
    columns = {"chain": chain, "x": rng.normal(3 * chain), "log_weight": rng.random(2000)}
    pd.DataFrame(columns).to_csv(tmp_path / "d.csv", index=False)
    assert "Warning (x): R-hat is above" in mcmc("diagnose d.csv")


@pytest.mark.parametrize("form", ["a:{}", "a[{}]", "a.{}", "a({})", "a_{}", "a__{}"])
def test_only_takes_the_elements_of_a_vector(mcmc, tmp_path, form):
    names = [form.format(1), form.format(2), "ab", "a_sd"]
    draws = np.random.default_rng(1).normal(size=(50, 4))
    pd.DataFrame(draws, columns=names).to_csv(tmp_path / "d.csv", index=False)
    mcmc("diagnose d.csv --only a --csv out.csv")
    assert list(pd.read_csv(tmp_path / "out.csv")["name"]) == names[:2]


def test_chain(mcmc, study, tmp_path):
    study(",sun,rain\nsun,0.9,0.1\nrain,1/3,2/3\n", "weather.csv")
    printed = mcmc("chain weather.csv --to rain --plot chain.pdf")
    assert "irreducible; period 1; reversible" in printed
    assert "sun 0.769231 10 rain 0.230769 0" in printed
    assert (tmp_path / "chain.pdf").read_bytes().startswith(b"%PDF")
    study("0,1,0\n1,0,0\n0,0,1\n", "cycle.csv")
    assert "does not converge" in mcmc("chain cycle.csv")
    study("0.9,0.5\n0.1,0.5\n", "columns.csv")
    assert "transpose" in mcmc("chain columns.csv", fails=True).lower()


def test_a_terminal_with_only_ascii(study, tmp_path):
    study("é,ü\n0.9,0.1\n0.5,0.5\n", "names.csv")
    plain = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert "0.833333" in command("mcmc", "chain", "names.csv", cwd=tmp_path, env=plain)
