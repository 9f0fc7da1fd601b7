"""What to try next, in the keys of the sampler that ran."""

from mcmc import limits
from mcmc.runs.recipe import Recipe
from mcmc.samplers import Nuts, PythonSampler, RandomWalk, Smc, Tempering

FOR_EDGES = (
    "If a variable ends there, give it that `lower` or `upper`, and no trajectory will reach it. "
    "Otherwise check the formula, or use `slice`."
)
_NEARER = "bring `reweight_from` nearer to the target, or leave it out"
_NON_CENTRED = (
    "If one variable sets the scale of others, write them in non-centred form: for "
    "`theta: normal(mu, tau)`, sample `z: normal(0, 1)` and `define` `theta: mu + tau * z`."
)


def shorter_steps(recipe: Recipe) -> str:
    parts = recipe.gradient_samplers
    if any(part.step_size for part in parts):
        return "lower `step_size` or leave it out"
    if recipe.burn_in < recipe.sampler._burn_in() / 10:
        return f"set `burn_in: {recipe.sampler._burn_in()}`, since that is when the step is tuned"
    lowest = min(part.target_acceptance or 0 for part in parts)
    if not lowest:  # burn-in may have raised it
        return "set `target_acceptance: 0.95`, or 0.99 if the acceptance is already above 0.9"
    higher = next((level for level in (0.95, 0.99, 0.999) if level > lowest), None)
    return f"set `target_acceptance: {higher}`" if higher else "rescale the variables"


def for_divergences(recipe: Recipe) -> str:
    text = f"For shorter steps, {shorter_steps(recipe)}."
    return f"{text} {_NON_CENTRED}" if recipe.model.layout.dimension > 1 else text


def for_depth(recipe: Recipe) -> str:
    depth = min(part.max_depth for part in recipe.gradient_samplers if isinstance(part, Nuts))
    deeper = min(max(depth + 2, Nuts().max_depth), limits.TREE_DEPTH)
    tries = [*[f"`max_depth: {deeper}`"] * (deeper > depth), *_better_tuning(recipe)]
    return f"Try {', or '.join(tries)}."


def for_energy(recipe: Recipe) -> str:
    return f"{_NON_CENTRED} If a prior has heavy tails, try one with lighter tails."


def _better_tuning(recipe: Recipe) -> list[str]:
    parts, tries = recipe.gradient_samplers, []
    if any(part.step_size for part in parts):
        tries.append("leaving out `step_size`")
    if recipe.burn_in < recipe.sampler._burn_in():
        tries.append(f"`burn_in: {recipe.sampler._burn_in()}`")
    sizes = [len(part._updates(recipe.model)) for part in parts if part.metric != "dense"]
    if any(1 < size <= limits.ADAPTIVE_DIMENSION for size in sizes):
        tries.append("`metric: dense`")
    return [*tries, "variables that depend less on each other"]


def for_mixing(recipe: Recipe) -> str:
    """It follows the advice to run for longer."""
    model, modes = recipe.model, "For separate modes, try `tempering`."
    if recipe.sampled is not model:
        return f"Or {_NEARER}."
    if model.name:  # which has its one sampler
        return ""
    if isinstance(recipe.sampler, Smc):
        return "Or try more `moves`, or a `target_ess` nearer to 1."
    if isinstance(recipe.sampler, Tempering) and not recipe.sampler.temperatures:
        return "The weight of a mode settles only over hundreds of round trips. Or try `smc`."
    if isinstance(recipe.sampler, Tempering):
        return "Or leave out `temperatures` and `sampler`, so that it tunes itself."
    if any(isinstance(part, Nuts) for part in recipe.gradient_samplers):
        return f"Or try {', or '.join(_better_tuning(recipe))}. {modes}"
    others = "`slice` or a walk with `adapt: true`"
    if model.has_gradient and not model.layout.integer.any():
        others = "`nuts`" if recipe.gradient_samplers else f"`nuts`, {others}"
    return f"Or try a sampler that mixes better, such as {others}. {modes}"


def for_rate(recipe: Recipe) -> str:
    keys = "`lengths`" if recipe.sampler._independent else "`lengths` and `burn_in`"
    return f"Try longer {keys}. {for_mixing(recipe)}".rstrip()


def for_bias(recipe: Recipe) -> str:
    first = "If `advised_burn_in` is above `burn_in`, raise it to that."
    then = "check its settings, and spread `start` or try `tempering`"
    if recipe.sampler._independent:
        first = "If it falls with the length, try longer `lengths`."
    if recipe.sampled is not recipe.model:
        then = _NEARER
    elif isinstance(recipe.sampler, PythonSampler):
        then = "check its code"
    elif recipe.sampler._independent or recipe.model.name:
        then = "check its settings"
    return (
        f"{first} Otherwise the sampler misses part of the target or follows another law: {then}."
    )


def for_standing_still(recipe: Recipe) -> str:
    if isinstance(recipe.sampler, PythonSampler):
        return "A Python sampler must draw from the generator that it is given."
    if any(isinstance(part, RandomWalk) for part in recipe.sampler._walk()):
        return "If the chain never moves, try a smaller `scale`."
    return f"If the chain never moves, {shorter_steps(recipe)}." if recipe.gradient_samplers else ""
