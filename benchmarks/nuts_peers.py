"""Another package's NUTS on one of the benchmark's models, in a process of its own.

    python -m benchmarks.nuts_peers MODEL DATA.npz PEER METRIC CHAINS

It prints the seconds of compiling, and for each repeat its seconds, least bulk ESS and gradients,
as JSON. With more than four chains, a JAX peer runs them together under `vmap`. Imports and the
conversion of the draws are not timed, and XLA compiles whole loops, which is several times faster.
"""

import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from time import process_time
from typing import Any

import numpy as np

BURN_IN, DRAWS, REPEATS, ACCEPTANCE = 1000, 1000, 3, 0.8

Data = Mapping[str, Any]
Run = tuple[float, Mapping[str, Any], Any]  # seconds, draws by name, and each step's gradients


def nutpie_runs(name: str, data: Data, dense: bool, chains: int) -> Iterator[float | Run]:
    import nutpie
    import pymc as pm

    began = process_time()
    with pm.Model(check_bounds=False) as model:
        if name == "schools":
            theta = pm.Normal("mu", 0, 5) + pm.HalfCauchy("tau", 5) * pm.Normal("z", shape=8)
            pm.Normal("effect", theta, data["se"], observed=data["effect"])
        elif name == "kidiq":
            b, sigma = pm.Flat("b", shape=2), pm.HalfCauchy("sigma", 2.5)
            pm.Normal("kid_score", b[0] + b[1] * data["mom_iq"], sigma, observed=data["kid_score"])
        elif name == "normals":
            pm.Normal("x", 0, data["sds"])
        else:
            odds = pm.math.dot(data["X"], pm.Normal("beta", shape=25))
            pm.Bernoulli("y", logit_p=odds, observed=data["y"])
    compiled = nutpie.compile_pymc_model(model, backend="numba", freeze_model=True)
    yield process_time() - began
    names = [own.name for own in model.free_RVs]
    for seed in range(1, REPEATS + 1):
        yield nutpie_run(compiled, names, seed, chains, BURN_IN, DRAWS, dense)


def nutpie_run(
    compiled: Any, names: list[str], seed: int, chains: int, burn_in: int, length: int,
    dense: bool = False,
) -> Run:  # fmt: skip
    import nutpie

    def stacked(tables: Any, column: str) -> Any:
        return np.array([table.column(column).to_pylist() for table in tables])

    began = process_time()
    trace = nutpie.sample(
        compiled, chains=chains, cores=1, tune=burn_in, draws=length, target_accept=ACCEPTANCE,
        seed=seed, low_rank_modified_mass_matrix=dense, progress_bar=False, return_raw_trace=True,
    )  # fmt: skip
    seconds, (draws, statistics) = process_time() - began, trace.get_arrow_trace()
    named = {name: stacked(draws, name)[:, burn_in:] for name in names}
    return seconds, named, stacked(statistics, "n_steps")


def numpyro_model(name: str, data: Data) -> None:
    from numpyro import distributions as laws
    from numpyro import sample

    if name == "schools":
        mu, tau = sample("mu", laws.Normal(0, 5)), sample("tau", laws.HalfCauchy(5))
        theta = mu + tau * sample("z", laws.Normal().expand([8]))
        sample("effect", laws.Normal(theta, data["se"]), obs=data["effect"])
    elif name == "kidiq":
        b = sample("b", laws.ImproperUniform(laws.constraints.real, (), (2,)))
        sigma = sample("sigma", laws.HalfCauchy(2.5))
        sample("kid_score", laws.Normal(b[0] + b[1] * data["mom_iq"], sigma), obs=data["kid_score"])
    elif name == "normals":
        sample("x", laws.Normal(0, data["sds"]))
    else:
        odds = data["X"] @ sample("beta", laws.Normal().expand([25]))
        sample("y", laws.Bernoulli(logits=odds), obs=data["y"])


def jax_chain(
    peer: str, model: Callable[[], None], dense: bool, burn_in: int, length: int
) -> Callable[[Any], Any]:
    """From a key to a chain's draws by name, and each step's gradients."""
    import blackjax
    import jax
    from numpyro import infer

    def numpyro_chain(key: Any) -> Any:
        def step(state: Any, _: None) -> Any:
            state = kernel.sample(state, (), {})
            return state, (state.z, state.num_steps)

        kernel = infer.NUTS(model, dense_mass=dense, target_accept_prob=ACCEPTANCE)
        first = kernel.init(key, burn_in, None, (), {})
        _, (free, steps) = jax.lax.scan(step, first, length=burn_in + length)
        kept = {key: own[burn_in:] for key, own in free.items()}
        return jax.vmap(kernel.postprocess_fn((), {}))(kept), steps

    def blackjax_chain(key: Any) -> Any:
        def log_density(free: Any) -> Any:
            return -potential(free)

        def step(state: Any, key: Any) -> Any:
            state, report = blackjax.nuts(log_density, **tuned).step(key, state)
            return state, (state.position, report.num_integration_steps)

        start_key, burn_in_key, draw_key = jax.random.split(key, 3)
        start, potential, constrain, _ = infer.util.initialize_model(start_key, model)
        keep = blackjax.adaptation.base.get_filter_adapt_info_fn(
            info_keys={"num_integration_steps"}
        )
        adaptation = blackjax.window_adaptation(
            blackjax.nuts, log_density, is_mass_matrix_diagonal=not dense,
            target_acceptance_rate=ACCEPTANCE, adaptation_info_fn=keep,
        )  # fmt: skip
        (state, tuned), history = adaptation.run(burn_in_key, start.z, burn_in)
        _, (free, steps) = jax.lax.scan(step, state, jax.random.split(draw_key, length))
        return jax.vmap(constrain)(free), jax.numpy.append(
            history.info.num_integration_steps, steps
        )

    return numpyro_chain if peer == "numpyro" else blackjax_chain


def jax_runs(peer: str, name: str, data: Data, dense: bool, chains: int) -> Iterator[float | Run]:
    """All the chains, with their burn-in, are one compiled function."""
    import jax

    chain = jax_chain(peer, lambda: numpyro_model(name, data), dense, BURN_IN, DRAWS)
    began = process_time()
    keys = [jax.random.split(jax.random.key(seed), chains) for seed in range(1, REPEATS + 1)]
    every = jax.vmap(chain) if chains > 4 else lambda keys: jax.lax.map(chain, keys)
    compiled = jax.jit(every).lower(keys[0]).compile()
    yield process_time() - began
    for own in keys:
        began = process_time()
        draws, steps = jax.device_get(compiled(own))
        yield process_time() - began, draws, steps


def main(name: str, path: str, peer: str, metric: str, chains: str) -> None:
    import arviz

    arguments = name, dict(np.load(path)), metric == "dense", int(chains)
    runs: Any = nutpie_runs(*arguments) if peer == "nutpie" else jax_runs(peer, *arguments)
    compiling, *runs = runs
    measured = []
    for seconds, draws, steps in runs:
        least = min(float(own.min()) for own in arviz.ess(draws, method="bulk").values())
        measured.append([seconds, least, int(steps.sum())])
    print(json.dumps([compiling, measured]))


@contextmanager
def on_one_core() -> Iterator[None]:
    """For a process that has imported no peer yet."""
    with tempfile.TemporaryDirectory() as cache:  # an empty one, so that compiling is timed in full
        os.environ |= {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "MKL", "NUMBA", "RAYON")}
        os.environ |= {
            "PYTENSOR_FLAGS": f"base_compiledir={cache}",
            "NUMBA_CACHE_DIR": cache,
            "XDG_CACHE_HOME": cache,
            "JAX_PLATFORMS": "cpu",
            "JAX_ENABLE_X64": "1",
            "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false "
            "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=100000000",
        }
        yield


if __name__ == "__main__":
    with on_one_core():
        main(*sys.argv[1:])
