"""Say when a working model did not settle."""

from plis_core.models.protocol import ModelFit


def doubts_about_fits(fits: list[ModelFit]) -> list[str]:
    unsettled = [fit for fit in fits if not fit.converged]
    if not unsettled:
        return []
    runs = f" in {len(unsettled)} of {len(fits)} runs" if len(fits) > 1 else ""
    return [
        f"The working model did not converge{runs} (iterations: {unsettled[0].iterations}). The "
        "guarantee still holds, but power may be lost. Raise the model's max_iter (hmmlearn: "
        "n_iter), or choose a simpler model."
    ]
