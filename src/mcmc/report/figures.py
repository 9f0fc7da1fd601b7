"""Which figures a study has. The workflow must know that before anything is run."""

from mcmc.study.study import Study

FIGURES = ("error", "estimates", "coverage", "draws", "sweep", "ranks", "power")


def figures_of(study: Study) -> set[str]:
    if not study.simulates:
        return {"error", "coverage", "draws", *["sweep"] * bool(study.axes)}
    ranked = any(cell.simulation and cell.simulation.scheme.is_from_model for cell in study.cells)
    return {"estimates", "coverage", *["ranks"] * ranked, *["power"] * bool(study.axes)}
