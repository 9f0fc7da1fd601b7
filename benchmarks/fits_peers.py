"""Another package's NUTS on many data sets, compiled once, in a process of its own.

    python -m benchmarks.fits_peers DATA.npz PEER

For each way of going through the data sets, it prints as JSON the name, the seconds of compiling
and of fitting, and each fit's posterior means.
"""

import json
import sys
from collections.abc import Iterator
from time import process_time
from typing import Any

import numpy as np

from benchmarks.nuts_peers import Data, jax_chain, nutpie_run, on_one_core

BURN_IN, DRAWS = 300, 1000

Fits = tuple[str, float, float, Any]


def nutpie_fits(data: Data) -> Iterator[Fits]:
    import nutpie
    import pymc as pm

    began = process_time()
    with pm.Model(check_bounds=False) as model:
        x, y = (pm.Data(name, data[name][0], shape=data[name][0].shape) for name in "xy")
        pm.Bernoulli("seen", logit_p=pm.Normal("a") + pm.Normal("b") * x, observed=y)
    compiled = nutpie.compile_pymc_model(model, backend="numba", freeze_model=False)
    compiling, seconds, means = process_time() - began, 0.0, []
    for seed, (x, y) in enumerate(zip(data["x"], data["y"], strict=True)):
        own, draws, _ = nutpie_run(
            compiled.with_data(x=x, y=y), ["a", "b"], seed, 1, BURN_IN, DRAWS
        )
        seconds += own
        means.append([float(draws[name].mean()) for name in "ab"])
    yield "with_data", compiling, seconds, means


def jax_fits(peer: str, data: Data) -> Iterator[Fits]:
    import blackjax  # noqa: F401 (so that it is not timed)
    import jax
    from numpyro import distributions as laws
    from numpyro import sample

    def fit(given: Any) -> Any:
        def model() -> None:
            odds = sample("a", laws.Normal()) + sample("b", laws.Normal()) * x
            sample("y", laws.Bernoulli(logits=odds), obs=y)

        key, x, y = given
        draws, _ = jax_chain(peer, model, False, BURN_IN, DRAWS)(key)
        return jax.numpy.stack([draws[name].mean() for name in "ab"])

    given = jax.random.split(jax.random.key(1), len(data["x"])), data["x"], data["y"]
    for manner, every in (("lax.map", lambda own: jax.lax.map(fit, own)), ("vmap", jax.vmap(fit))):
        began = process_time()
        compiled = jax.jit(every).lower(given).compile()
        ready = process_time()
        means = jax.device_get(compiled(given))
        yield manner, ready - began, process_time() - ready, means.tolist()


def main(path: str, peer: str) -> None:
    data = dict(np.load(path))
    print(json.dumps(list(nutpie_fits(data) if peer == "nutpie" else jax_fits(peer, data))))


if __name__ == "__main__":
    with on_one_core():
        main(*sys.argv[1:])
