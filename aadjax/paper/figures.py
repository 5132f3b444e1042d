"""The paper's Figs. 2 to 5, drawn from our runs. A figure whose runs are missing is left out."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from aadjax import problems
from aadjax.analysis import plots
from aadjax.analysis.labels import instance_label
from aadjax.paper import published, tables
from aadjax.paper.experiments import FIG2, FIG3_CURVES, FIG3_OBJECTIVES, FIG4, VARIANTS, delta_labels
from aadjax.paper.running import Findings

_BANDS = "Lines are medians, and bands run between the quartiles."


class Picture(NamedTuple):
    """A figure, the stem of its file and its caption."""

    name: str
    figure: Figure
    caption: str


def figures_2_to_4(findings: Findings) -> Iterator[Picture]:
    """Yield convergence, θ, IGD against M, and the fronts."""
    if cases := findings.present(FIG2):
        yield Picture(
            "fig2-igd", plots.convergence(findings.curves(cases)), f"Fig. 2: AAD on DTLZ3. {_BANDS}"
        )
        n_objs = [case.instance.n_obj for case in cases]
        theta = plots.theta(VARIANTS["AAD"], n_objs, max_evals=published.TABLE1_EVALS)
        yield Picture("fig2-theta", theta, "Fig. 2: θ in those runs, as its mean and range over the lines.")
    if cases := findings.present(FIG3_OBJECTIVES):
        figure = plots.versus_objectives(findings.table(cases))
        yield Picture("fig3-objectives", figure, f"Fig. 3: IGD against the number of objectives. {_BANDS}")
    if cases := findings.present(FIG3_CURVES):
        figure = plots.convergence(findings.curves(cases))
        yield Picture("fig3-convergence", figure, f"Fig. 3: IGD against evaluations. {_BANDS}")
    for instance in dict.fromkeys(case.instance for case in FIG4 if case in findings.fronts):
        fronts = {case.algorithm: f for case, f in findings.fronts.items() if case.instance == instance}
        reference = problems.get(instance.problem, n_obj=instance.n_obj).reference_front()
        columns = min(len(fronts), 2)
        rows = -(-len(fronts) // columns)
        figure = Figure((5.2 * columns, 2.9 * rows), layout="constrained")
        for place, (label, f) in enumerate(fronts.items(), start=1):
            ax = figure.add_subplot(rows, columns, place)
            plots.parallel(f, reference, title=label, ax=ax)
            if legend := ax.get_legend():
                legend.remove()  # It would hide lines, and the caption says the same.
        caption = f"Fig. 4: on {instance_label(*instance[:2])}, the run nearest the mean IGD."
        yield Picture(f"fig4-{instance.problem.lower()}", figure, f"{caption} The true front is grey.")


def figure_5(findings: Findings) -> Picture:
    """Return IGD against δ under both readings of the rank penalty."""
    readings = []
    for fixed, name in {False: "rank penalty δ", True: "rank penalty 5"}.items():
        if len(runs := findings.table(tables.delta_cases(fixed))):
            readings.append(runs.assign(δ=runs["algorithm"].map(delta_labels(fixed)), algorithm=name))
    figure = plots.versus_parameter(pd.concat(readings, ignore_index=True), "δ")
    return Picture("fig5-delta", figure, f"Fig. 5: IGD against δ. {_BANDS}")
