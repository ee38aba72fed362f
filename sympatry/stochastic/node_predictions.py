"""What the closure on links predicts for the runs of `network`."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sympatry.numeric import batches
from sympatry.numeric.closures import contacts, outbreaks, trust
from sympatry.numeric.closures.contacts import Contact
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.landscape import Landscape
from sympatry.stochastic.starts import Start
from sympatry.symbolic.errors import SympatryError, warn
from sympatry.symbolic.worker import Interrupted

if TYPE_CHECKING:
    import xarray as xr

    from sympatry.stochastic.nodes import Move


class Predictor:
    """It is made before the runs, so that a prediction that is out of reach is refused at once."""

    def __init__(
        self, landscape: Landscape, moves: Sequence[Move], start: Start, times: Array
    ) -> None:
        self.landscape = landscape
        self.names = start.names
        self.times = times
        self.start = start.on(landscape).chances()
        self.contacts = []
        alone = np.zeros((len(self.names), len(self.names)))
        for move in moves:
            if len(move.rule.before) == 1:
                alone[move.before[0], move.after[0]] += move.rate
            for number, layer in enumerate(landscape.layers):
                if move.rule.acts_on(layer.name) and move.rate > 0:
                    self.contacts.append(Contact(number, move.before, move.after, move.rate))
        self.network = contacts.network_of(landscape, self.contacts, alone)
        contacts.require_affordable(self.network, times[-1])

    def added_to(self, runs: xr.Dataset) -> xr.Dataset:
        """Whatever goes wrong here, the runs are kept."""
        try:
            course, attributes = batches.interruptibly(self._predicted)
        except KeyboardInterrupt:
            raise Interrupted(runs) from None
        except SympatryError as error:
            warn(f"There are only the runs, since {error.cause}.")
            return runs
        courses = {f"{x}-links": ("time", row) for x, row in zip(self.names, course, strict=True)}
        return runs.assign(courses).assign_attrs(attributes)

    def _predicted(self) -> tuple[Array, dict[str, Any]]:
        first, second = self.network.ends
        law = self.start[:, None, first] * self.start[None, :, second]
        course = contacts.course(self.network, self.start, law, self.times)

        counts = self.start.sum(axis=1)
        attributes: dict[str, Any] = {}
        shares = outbreaks.background(self.network.alone, self.contacts, counts)
        found = None if shares is None else outbreaks.invasion(self.network, shares)
        if shares is not None and found is not None:
            residents = {x: share for x, share in zip(self.names, shares, strict=True) if share}
            attributes["background"] = json.dumps(residents)
            attributes["invasion"], attributes["threshold"] = found

        advice = trust.for_contacts(self.landscape, counts[counts > 0].min())
        if shares is None:
            advice += " There is no threshold, since there is nothing for contacts to invade."
        elif found is None:
            advice += " The threshold is left out, since there are too many links and states."
        return course, attributes | {"advice": advice}
