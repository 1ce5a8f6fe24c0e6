"""What a rule provides, and the names by which a decoder says that it honours one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from enum import StrEnum
from math import inf

from sccflow.model.constraints import Constraints
from sccflow.model.instance import Charge, Instance
from sccflow.model.named import Extension
from sccflow.model.objective import Weights

from .audit import Audit
from .case import Case, Fault, Visit
from .variables import Variables


class Rule(StrEnum):
    """Setups, a stage's transport time and due dates are not listed: every decoder takes them."""

    UPSTREAM = "stages before casting"
    LONG_CASTS = "casts of several charges"
    SKIPS = "skipped stages"
    MACHINE_TIMES = "machine-dependent times or dedicated machines"
    MACHINE_TRANSPORT = "transport between machines"
    AVAILABLE = "machine availability"
    DOWNTIME = "downtime"
    RELEASES = "release times"
    BUFFERS = "buffers"
    LONG_BUFFERS = "buffers longer than an operation"  # these can hold up a machine
    MAX_WAIT = "waiting limits"
    LADLES = "ladles"
    SUPPLY = "supply"
    ROUTES = "routes in another order, or with second visits"
    STRETCH = "times that may stretch"
    WEIGHTS = "weighted charges"
    CASTER_SETUPS = "setups by caster"
    CHANGEOVERS = "changeovers between families"
    AFTER = "an order among casts"
    WINDOWS = "windows for casts"
    PINS = "pins"
    PAST = "a shift under way"
    PUBLISHED = "a plan in force"
    SOFT_WAITS = "waiting limits that may be exceeded"
    BREAKS = "casts that may break"
    DELAYS = "operations that are delayed"
    LADLE_OUTAGES = "ladles that are out of service"
    RESOURCES = "shared resources"
    COSTS = "the costs of a plugin's term"
    PLUGINS = "a plugin's rule"


# The rules that `engine.shop.Shop` can hold. Any other is seen only through its constraints.
CLASSIC = frozenset(
    {
        Rule.UPSTREAM,
        Rule.LONG_CASTS,
        Rule.SKIPS,
        Rule.MACHINE_TIMES,
        Rule.MACHINE_TRANSPORT,
        Rule.AVAILABLE,
        Rule.DOWNTIME,
        Rule.RELEASES,
        Rule.BUFFERS,
        Rule.LONG_BUFFERS,
        Rule.MAX_WAIT,
        Rule.LADLES,
        Rule.SUPPLY,
    }
)


class ShopRule(Extension):
    """A rule overrides what it needs. `faults` and `terms` never look at what `lower` makes."""

    soft_name: str | None = None  # under `soft`, if it may be broken at a price

    def validate_shop(self, audit: Audit) -> None:
        """Test its fields as far as a shop without casts allows."""

    def validate_casts(self, audit: Audit) -> None:
        """Test its fields in casts and charges, and those that name them."""

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        """Each of its names, with a true value if the instance has it."""
        return {}

    def minutes(self, instance: Instance) -> Iterable[float]:
        """Its times, all of which the solvers' unit of time must hold."""
        return ()

    def faults(self, case: Case) -> Iterable[Fault]:
        return ()

    def terms(self, case: Case) -> Mapping[str, float]:
        return {}

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        """Narrow the constraints, so that they allow exactly the plans that `faults` allows."""

    # What follows is for the rules of plugins.

    def refusals(self, instance: Instance) -> Iterable[str]:
        """Why it cannot be used on this instance, each with its cure."""
        return ()

    def added(self, case: Case, visit: Visit) -> float:
        """The minutes that it adds to an operation's standard time in this plan."""
        return 0

    def added_range(self, instance: Instance, charge: Charge, step: str) -> tuple[float, float]:
        """The least and the most of `added`, to which that is cut."""
        return 0, 0

    def constrain(self, instance: Instance, variables: Variables) -> None:
        """Add to the CP-SAT model what `lower` cannot express."""

    def longest_idle(self, instance: Instance) -> float:
        """With `constrain`: the most minutes in all for which it may pay to let the shop stand."""
        return inf
