"""The technologies that a design builds, which make its system type."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from hesjax.assess.outcome import PreparedScenario
from hesjax.report.labels import unit_name
from hesjax.words import rounded

LEAST_SHARE = 0.01  # of the mean load, in kW or over an hour; a search may leave less than that by chance


class Technology(NamedTuple):
    name: str
    sizes: tuple[str, ...]  # their paths
    is_source: bool

    @property
    def units(self) -> list[str]:
        return list(dict.fromkeys(path.rpartition(".")[0] for path in self.sizes))

    @property
    def telling_sizes(self) -> list[str]:
        """Those that show whether it is built. A tank alone does nothing."""
        return [path for path in self.sizes if path.endswith(("_kw", "_kwh"))] or list(self.sizes)


def technologies(cases: Sequence[PreparedScenario]) -> list[Technology]:
    """Each named unit is one of its own."""
    sizes: dict[str, dict[str, bool]] = {}
    for path, component in (each for case in cases for each in case.system.components.items()):
        if (listing := component.listing()).technology and listing.sizes:
            is_source = listing.role in ("source", "grid", None)
            own = sizes.setdefault(unit_name(path, listing.technology), {})
            own |= {f"{path}.{key}": is_source for key in listing.sizes}
    return [Technology(name, tuple(own), all(own.values())) for name, own in sizes.items()]


def least_size(cases: Sequence[PreparedScenario]) -> float:
    return rounded(LEAST_SHARE * min(case.signals["load"]["series"].mean() for case in cases), 2) or 1e-3


def fixed_size(cases: Sequence[PreparedScenario], path: str) -> float:
    return max(float(case.system.value_at(path) or 0) for case in cases)


def built(cases: Sequence[PreparedScenario], design: Mapping[str, float]) -> list[Technology]:
    least = least_size(cases)

    def size(path: str) -> float:
        return design[path] if path in design else fixed_size(cases, path)

    return [each for each in technologies(cases) if any(size(path) >= least for path in each.telling_sizes)]


def type_name(chosen: Iterable[Technology]) -> str:
    return " + ".join(each.name for each in chosen) or "nothing"
