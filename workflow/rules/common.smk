from mcmc.pipeline.hooks import Hooks

hooks = Hooks(workflow, config)
pipeline = hooks.pipeline
path = pipeline.path


def figure(name):
    png, pdf = (path(f"{{study}}/{name}.{kind}") for kind in ("png", "pdf"))
    return [report(png, caption=f"../report/{name}.rst", category="{study}"), pdf]


def growing(amount):
    """A resource, or a function of the wildcards that gives it, doubled for each retry."""
    return lambda wildcards, attempt: 2 ** (attempt - 1) * (
        amount(wildcards) if callable(amount) else amount
    )
