"""Makes metrics of figures that are gathered at each scrape."""

from collections.abc import Mapping
from typing import Any

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

Figures = Mapping[Any, float | None] | float | None
"""One figure, or several by their label or tuple of labels. None makes no series."""


def counter(name: str, help: str, figures: Figures, *labels: str) -> Metric:
    return _filled(CounterMetricFamily(name, help, labels=labels), figures)


def gauge(name: str, help: str, figures: Figures, *labels: str) -> Metric:
    return _filled(GaugeMetricFamily(name, help, labels=labels), figures)


def _filled(family: CounterMetricFamily | GaugeMetricFamily, figures: Figures) -> Metric:
    for key, figure in figures.items() if isinstance(figures, Mapping) else [((), figures)]:
        if figure is not None:
            family.add_metric([key] if isinstance(key, str) else key, figure)
    return family
