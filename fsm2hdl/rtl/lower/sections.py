"""The order of a module's declarations and assignments, and their headings."""

from collections.abc import Sequence

from ..tree import Assign, Logic, Module, Section, base

ORDER = {section: rank for rank, section in enumerate(Section)}
OUTPUTS = "Outputs"


def in_sections(module: Module) -> Module:
    """What the blocks read comes before them, and the outputs come after."""
    sections = {signal.name: signal.section for signal in module.signals if signal.section}
    groups: dict[Section | None, list[Logic]] = {section: [] for section in (*Section, None)}
    blocks: list[Logic] = []
    for item in module.logic:
        if isinstance(item, Assign):
            groups[sections.get(base(item.target))].append(item)
        else:
            blocks.append(item)
    outputs = _headed(OUTPUTS, groups.pop(None))
    logic = [item for section, own in groups.items() if section for item in _headed(section.value, own)]
    signals = sorted(module.signals, key=lambda signal: ORDER[sections[signal.name]])
    return module._replace(signals=signals, logic=[*logic, *blocks, *outputs])


def _headed(heading: str, items: Sequence[Logic]) -> list[Logic]:
    if items and isinstance(items[0], Assign):
        return [items[0]._replace(heading=heading), *items[1:]]
    return []


def without_sections(module: Module) -> Module:
    return module._replace(signals=[signal._replace(section=None) for signal in module.signals])
