"""Checks on a whole sampler, parts and all, against its target."""

from mcmc.errors import InputError, SettingError, within
from mcmc.samplers.base import ChainSampler, Sampler
from mcmc.samplers.compound import Mixture
from mcmc.samplers.gradient.base import GradientSampler
from mcmc.samplers.random_walk import RandomWalk
from mcmc.samplers.slice import Slice
from mcmc.samplers.tempering import Tempering
from mcmc.targets.model import Model


def check_sampler(sampler: Sampler, model: Model, burn_in: int) -> None:
    if (own := model.built_in) and sampler._method != own.method:
        raise SettingError(("method",), f"the {model.name} is sampled by the method '{own.method}'")
    if (sampler._needs_density(model) or sampler._weighted()) and not model.has_density:
        raise InputError("this sampler needs the target's log_density or density")
    sampled = sampler._sampled(model)
    _check_part(sampler, None, sampled, burn_in)
    layout = model.layout
    if fixed := sorted(set(range(layout.dimension)) - sampler._updates(sampled)):
        following = [part for part in sampler._walk() if isinstance(part, GradientSampler)]
        if following and layout.integer[fixed[0]]:
            name = next(name for name, rows in layout.rows.items() if fixed[0] in rows)
            raise InputError(following[0]._no_integers(name, model))
        raise InputError(
            f"nothing ever changes '{layout.row_names[fixed[0]]}'; include it, or put this "
            "sampler in a cycle with one that does"
        )


def _check_part(sampler: Sampler, parent: Sampler | None, model: Model, burn_in: int) -> None:
    if parent and not sampler._nests:
        raise InputError(f"'{sampler._method}' cannot be part of '{parent._method}'")
    if parent and isinstance(sampler, Tempering) and not sampler.temperatures:
        raise InputError(
            "a tempering that tunes itself must be the outermost sampler. Make the "
            f"'{parent._method}' its `sampler`, or give it `temperatures`"
        )
    if isinstance(sampler, ChainSampler):
        if sampler.weight is not None and not isinstance(parent, Mixture):
            raise SettingError(("weight",), "only a part of a mixture has a weight")
        if parent and sampler.reweight_from:
            raise SettingError(("reweight_from",), "this belongs to the outermost sampler")
    if isinstance(sampler, RandomWalk) and sampler.adapt and not burn_in:
        raise SettingError(("adapt",), "a walk adapts during burn-in; set burn_in to 2000, say")
    if isinstance(sampler, Slice) and sampler.adapt and not burn_in:
        raise SettingError(("adapt",), "a slice adapts during burn-in; set burn_in to 200, say")
    if isinstance(sampler, Tempering) and not (sampler.temperatures or burn_in):
        raise InputError(
            "with no `temperatures`, a ladder is fitted during burn-in; set burn_in to 1000, say"
        )
    sampler._check(model)
    for key, part in sampler._parts().items():
        with within(*key):
            _check_part(part, sampler, model, burn_in)
