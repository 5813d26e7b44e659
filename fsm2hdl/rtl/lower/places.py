"""Where a machine assigns each signal.

The assignments fall into *layers*, in the order in which later ones win: the active states from the outside
in, their `exit` from the inside out, the transition, and `entry` from the outside in. Within a layer at most
one place applies in a cycle, so it needs no priority logic.
"""

from enum import Enum
from typing import NamedTuple

from ...model.chart import Actions, Chart, actions_by_name


class Occasion(Enum):
    ACTIVE, EXIT, MOVE, ENTRY = range(4)


class Place(NamedTuple):
    occasion: Occasion
    state: int
    move: int = 0


# The places of a layer, by what they assign.
Layer = dict[Actions, list[Place]]


def occasion_of(layer: Layer) -> Occasion:
    return next(iter(layer.values()))[0].occasion


def layers_by_name(chart: Chart) -> dict[str, list[Layer]]:
    found: dict[str, dict[tuple[int, int], Layer]] = {}

    def note(place: Place, order: int, actions: Actions) -> None:
        for name, own in actions_by_name(actions).items():
            layer = found.setdefault(name, {}).setdefault((place.occasion.value, order), {})
            layer.setdefault(tuple(action._replace(location=None) for action in own), []).append(place)

    for index, state in enumerate(chart.states):
        # All leaves exclude each other, whatever their depth.
        depth = len(chart.lineage(index)) if state.children else len(chart.states) + 1
        note(Place(Occasion.ACTIVE, index), depth, state.actions)
        note(Place(Occasion.EXIT, index), -depth, state.exit)
        note(Place(Occasion.ENTRY, index), depth, state.entry)
        for number, move in enumerate(state.moves):
            note(Place(Occasion.MOVE, index, number), 0, move.actions)
    return {name: [layers[rank] for rank in sorted(layers)] for name, layers in found.items()}
