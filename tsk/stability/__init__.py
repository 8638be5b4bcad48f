"""Frequency stability: estimators with their confidence, noise models, spectra and hats."""

from typing import TYPE_CHECKING

from tsk.lazy import on_first_use

if TYPE_CHECKING:
    from tsk.stability.analysis import stability_table
    from tsk.stability.confidence.bias import b1, b2
    from tsk.stability.deviations import deviation
    from tsk.stability.hat.variances import cornered_hat
    from tsk.stability.masks.margins import mask_margins
    from tsk.stability.masks.measuring import stability_for_mask
    from tsk.stability.noise.fit import NoiseModel, fit_noise, fit_noise_to_deviations, noise_table
    from tsk.stability.plan import averaging_factors
    from tsk.stability.screen import screen_clocks
    from tsk.stability.settings import Settings
    from tsk.stability.spectra.densities import spectrum_table
    from tsk.stability.spectra.phase_noise import spectrum_to_adev

__all__ = [
    "NoiseModel",
    "Settings",
    "averaging_factors",
    "b1",
    "b2",
    "cornered_hat",
    "deviation",
    "fit_noise",
    "fit_noise_to_deviations",
    "mask_margins",
    "noise_table",
    "screen_clocks",
    "spectrum_table",
    "spectrum_to_adev",
    "stability_for_mask",
    "stability_table",
]
__getattr__, __dir__ = on_first_use(
    globals(),
    "analysis",
    "settings",
    "confidence.bias",
    "deviations",
    "hat.variances",
    "masks.margins",
    "masks.measuring",
    "noise.fit",
    "plan",
    "screen",
    "spectra.densities",
    "spectra.phase_noise",
)
