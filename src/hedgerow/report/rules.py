"""A decision rule's values in a panel of a printed figure."""

from typing import Any

from hedgerow.decisions.policy import Policy
from hedgerow.report.style import TYPE


def draw_rule(panel: Any, policy: Policy, variable: str, *params: str) -> None:
    """As `Policy.plot`, but the panel keeps its own labels and title in place of the model's names."""
    texts = {text: text.get_text() for text in (panel.xaxis.label, panel.yaxis.label, panel.title)}
    policy.plot(variable, *params, axes=panel)
    for text, wording in texts.items():
        text.set(text=wording, fontsize=TYPE)
    for image in panel.images:
        image.colorbar.ax.tick_params(labelsize=TYPE, pad=2)
        image.colorbar.formatter.set_useOffset(False)
