"""Say when a working model did not settle."""

from plis_core.diagnostics.check import Finding
from plis_core.models.protocol import ModelFit


def convergence(fits: list[ModelFit]) -> Finding:
    unsettled = [fit for fit in fits if not fit.converged]
    runs = f" in {len(unsettled)} of {len(fits)} runs" if len(fits) > 1 else ""
    cause = (
        f"The working model did not converge{runs} (iterations: "
        f"{(unsettled or fits)[0].iterations}). The guarantee still holds, but power may be lost."
    )
    remedy = "Raise the model's max_iter (hmmlearn: n_iter), or choose a simpler model."
    return Finding("convergence", len(unsettled), 0, cause, remedy)
