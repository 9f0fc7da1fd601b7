from mcmc.pipeline.hooks import Hooks

hooks = Hooks(workflow, config)
pipeline = hooks.pipeline
path = pipeline.path


def figure(name):
    png, pdf = (path(f"{{study}}/{name}.{kind}") for kind in ("png", "pdf"))
    return [report(png, caption=f"../report/{name}.rst", category="{study}"), pdf]


def page(*figures):
    """The files of a study's section of the report."""
    texts = ("section.json", "study.yaml", "table.md", "table.tex")
    drawn = [file for name in figures for file in figure(name)]
    return [path(f"{{study}}/{name}") for name in texts] + drawn


def growing(amount):
    """A resource, or a function of the wildcards that gives it, doubled for each retry."""
    return lambda wildcards, attempt: 2 ** (attempt - 1) * (
        amount(wildcards) if callable(amount) else amount
    )
