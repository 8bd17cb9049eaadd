import numpy as np

from mainsight.models.likelihood.calibration import Problem


def objective_of(model, inventory):
    setting = model.setting(inventory)
    columns = model.learn(inventory, inventory.history(), setting)[1].columns
    return Problem(model.likelihood_in(inventory, setting), columns).objective


def assert_derivatives_agree(objective, point, step=1e-5, tolerance=1e-6):
    """An objective's gradient and Hessian against central differences."""
    here = objective(point)
    nudges = step * np.eye(len(point))
    pairs = [(objective(point + nudge), objective(point - nudge)) for nudge in nudges]
    gradient = np.array([up.value - down.value for up, down in pairs]) / (2 * step)
    hessian = np.array([up.gradient - down.gradient for up, down in pairs]) / (2 * step)
    for analytic, numeric in ((here.gradient, gradient), (here.hessian, hessian)):
        np.testing.assert_allclose(
            analytic, numeric, tolerance, tolerance * np.abs(numeric).max() / 10
        )
