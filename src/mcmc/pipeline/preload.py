"""What most jobs would do first, whatever their study. Leaving something out costs only time."""

import importlib
import io

from mcmc.digests import engine_digest
from mcmc.engine import machine
from mcmc.plots.style import logarithmic, panels, styled
from mcmc.settings import Settings

_MODULES = (
    *("mcmc.study.parts", "mcmc.study.provenance", "mcmc.analysis.recheck"),
    *("mcmc.report.study_section", "mcmc.report.kit", "mcmc.report.pages"),
    *("mcmc.draws.sample", "mcmc.draws.integrate", "mcmc.chessboard.transfer", "mcmc.grid"),
    *("scipy.fft", "scipy.interpolate", "scipy.optimize.elementwise", "encodings.cp437"),
)


def preload() -> None:
    for name in _MODULES:
        importlib.import_module(name)
    engine_digest()
    machine.description()
    _build_validators(Settings)
    _load_backends()


def _build_validators(settings: type[Settings]) -> None:
    for kind in settings.__subclasses__():
        kind.model_rebuild()
        _build_validators(kind)


def _load_backends() -> None:
    """Matplotlib imports its writers, and finds its fonts, when a figure first needs them."""
    with styled():
        figure, (axes,) = panels(height=1)
        logarithmic(axes, "x")
        for kind in ("png", "pdf"):
            figure.savefig(io.BytesIO(), format=kind)
