"""PE at orders 2, 3 and 4 (González 2019)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from monitor.analysis import probes
from monitor.analysis.analysis import Analysis, Conclusion, Options, Row
from monitor.analysis.cohort_plots import curves
from monitor.analysis.figures import new_figure
from monitor.analysis.inference import Table, compare_each
from monitor.analysis.states import Cut, StateChunk

_ORDERS = (2, 3, 4)


def rows(cut: Cut, options: Options) -> Iterator[Row]:
    def probe(piece: StateChunk) -> dict[int, NDArray[np.uint16]]:
        return {order: probes.separate_patterns(piece.samples[0], order, options) for order in _ORDERS}

    for state, by_order in cut.measured(probe).items():
        for order, codes in by_order.items():
            if mean := probes.mean_pe(codes, order):
                yield {"state": state, "order": order, **mean}


def conclude(table: Table) -> Conclusion:
    figure, (axes,) = new_figure(1)
    curves(axes, table, "order", "PE by order", "Order", "PE")
    axes.set_xticks(_ORDERS)
    named = table.assign(order=table["order"].map("PE({})".format))
    return [*compare_each(table, ["order"], form="Order {}"), *compare_each(named, ["state"], "order")], figure


ANALYSIS = Analysis(
    "PE falls with order, and Wake stays highest.",
    "As by-state, at each order. The paper makes no correction over orders; here it is Bonferroni's.",
    rows,
    conclude,
)
