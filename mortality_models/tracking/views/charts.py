"""A handful of charts, in place of the UI's one for each metric."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Chart = dict[str, Any]


def lines(metrics: Sequence[str], *, log: bool) -> Chart:
    axes = {"xAxisKey": "step", "useGlobalXaxisKey": True, "scaleType": "log" if log else "linear", "lineSmoothness": 0}
    return {"type": "LINE", "metricKey": metrics[0], "selectedMetricKeys": list(metrics), **axes}


def bars(metric: str) -> Chart:
    return {"type": "BAR", "metricKey": metric}


def scatter(across: str, up: str) -> Chart:
    return {"type": "SCATTER", "xaxis": {"key": across, "type": "METRIC"}, "yaxis": {"key": up, "type": "METRIC"}}


def parallel_coordinates(params: Sequence[str], metric: str) -> Chart:
    return {"type": "PARALLEL", "selectedParams": list(params), "selectedMetrics": [metric], "showAllRuns": True}


def laid_out(sections: Mapping[str, Sequence[Chart]], metrics: Iterable[str]) -> dict[str, Any]:
    """The part of a view that shows these sections of charts, and no chart of the other `metrics`."""
    headings: list[dict[str, Any]] = []
    charts: list[Chart] = []
    for name, own in sections.items():
        if own:
            section = f"section-{len(headings)}"
            columns = len(own) if len(own) < 4 else 2
            headings.append({"uuid": section, "name": name, "display": True, "columns": columns})
            charts += [{"uuid": f"{section}-{n}", "metricSectionId": section, **one} for n, one in enumerate(own)]
    # The UI adds a chart for every metric that has none, not even a deleted one.
    others = sorted(set(metrics) - {chart.get("metricKey") for chart in charts})
    charts += [{**bars(metric), "deleted": True} for metric in others]
    return {"compareRunCharts": charts, "compareRunSections": headings, "isAccordionReordered": True}
