"""A run's learning curve."""

from pathlib import Path

from matplotlib.figure import Figure

from ..support.pictures import COLUMN_INCHES, paper_style, save_figure
from ..tasks.description import CONVENTIONAL
from .assessment import Assessment


@paper_style()
def plot_curve(curve: list[list[float]], imitation_steps: int, assessment: Assessment, path: Path) -> None:
    figure = Figure((COLUMN_INCHES, 2.4), layout="constrained")
    axes = figure.subplots()
    (steps, scores), rivals = zip(*curve, strict=True), assessment.rivals
    axes.plot(steps, scores, marker="o", markersize=3, label="agent")
    for index, (name, score) in enumerate(rivals.items(), 1):
        axes.axhline(score, color=f"C{index}", linestyle="--", label=f"{name}: {score:.3g}")
    if imitation_steps:
        axes.axvspan(0, min(imitation_steps, steps[-1]), color="0.92", linewidth=0, label="imitation")
    # The untrained policy is far off, as conventional TDD may be, and either would flatten the rest.
    trained = [*scores[1:], *(score for name, score in rivals.items() if name != CONVENTIONAL)]
    margin = 0.15 * (max(trained) - min(trained)) + 1e-9
    axes.set(
        xlabel="timesteps",
        ylabel=f"validation {assessment.label}",
        ylim=(min(trained) - margin, max(trained) + margin),
    )
    axes.locator_params(axis="x", nbins=4)
    axes.grid(alpha=0.3)
    axes.legend()
    save_figure(figure, path)
