from mcmc.pipeline.jobs import refusing
from mcmc.pipeline.pipeline import Pipeline

pipeline = refusing(Pipeline, config)
path = pipeline.path


def figure(name):
    png, pdf = (path(f"{{study}}/{name}.{kind}") for kind in ("png", "pdf"))
    return [report(png, caption=f"../report/{name}.rst", category="{study}"), pdf]
