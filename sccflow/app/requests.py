"""What each verb is asked. Its help, its keys and their checks all follow from its type here."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from msgspec import Meta

from sccflow.model.instance import Instance
from sccflow.model.result import Progress, Result
from sccflow.model.schedule import Schedule
from sccflow.settings.keys import Form, default_of, key, keys_of
from sccflow.settings.schema import Count, Draw, Node, Settings, Variant

if TYPE_CHECKING:  # it is slow to import, and --help needs this module
    from sccflow.study.design import Case, Contender
    from sccflow.study.record import Record


def _ignore(*_: object) -> None:
    pass


@dataclass(frozen=True)
class Monitor:
    """How a caller follows a verb's work, and ends it."""

    read: Callable[[Sequence[str]], None] = _ignore  # lines on what an input held
    progress: Callable[[Progress], None] | None = None  # of a search, ten times a second
    count: Callable[[int, int], None] = _ignore  # runs, trials or searches done, and of how many
    stop: Event | None = None


@dataclass(frozen=True, kw_only=True)
class VerbRequest:
    """A subclass's docstring is its verb's summary, and its `key` fields are that verb's own."""

    shared: ClassVar[str] = ""  # the keys of `Settings` that it uses
    example: ClassVar[str]
    positional: ClassVar[tuple[str, ...]] = ()  # the keys that bare words stand for

    settings: Settings
    given: frozenset[str] = frozenset()  # the keys that the user has set
    writes: bool = False  # without `out`, whether files go to a new folder in outputs/, or nowhere

    @classmethod
    def keys(cls) -> list[str]:
        return [*keys_of(cls), *cls.shared.split()]

    @property
    def keeps_files(self) -> bool:
        return bool(self.settings.out or self.writes)

    @property
    def leaves_record(self) -> bool:
        """In files or in MLflow. If not, no time is spent on reports and charts."""
        return self.keeps_files or self.settings.tracking.enabled

    @property
    def own_keys(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in keys_of(type(self))}


@dataclass(frozen=True, kw_only=True)
class Solve(VerbRequest):
    """Find a plan and write its files (the verb when none is given)."""

    shared = (
        "instance shop tariff read problem rule algo decoder budget initial reserve scenarios seed "
        "workers out tracking"
    )
    example = "sccflow shop=shop.yaml instance=heats.csv budget.seconds=30"

    advice: bool | None = key("whether to print why heats are late, and their slack", None)


def _word(meaning: str) -> Any:
    return key(meaning, [], Form.REPEATED, list[str | float])


@dataclass(frozen=True, kw_only=True)
class Replan(VerbRequest):
    """Plan again in mid-shift, changing little."""

    shared = "instance shop read problem rule algo budget reserve seed workers out tracking"
    example = 'sccflow replan monday now=11:40 actuals=actuals.csv down="BOF1 until 13:00"'
    positional = ("plan",)

    plan: str | Result | None = key("the folder of the run in force", None, Form.PATH)
    now: str | float | datetime | None = key(
        "the moment to plan from, as 11:40 or with its date", None, Form.TEXT
    )
    actuals: str | Iterable[Mapping[str, Any]] | None = key(
        "a table of Heat, Machine, Start, End and optionally Ladle", None, Form.PATH
    )
    complete: bool = key(
        "true: what the actuals leave out has not begun (false: it ran as planned)", False
    )
    down: list[str] = _word('an outage, as "BOF1 11:40-13:00", "L4 until 14:00" or "LF2 for 30"')
    up: list[str] = _word("a machine or ladle whose outage ends now")
    delay: list[str] = _word('"H103 15": its operation under way, or else its next, is 15 min late')
    again: list[str] = _word('"H103 LF 20": 20 more minutes at that stage, before casting')
    drop: list[str] = _word("a heat or an order that is not to be cast")
    move: list[str] = _word('"H103 after H207", or before: it takes that place in that cast')
    cut: list[str] = _word("a heat with which its cast ends; the rest is a cast of its own")
    slow: list[str] = _word('"CC1 5": each heat left of the cast under way takes 5 min longer')
    freeze: list[str] = _word("minutes in which machines, orders and ladles stay as planned")
    add: Sequence[str | Instance] = _word("a heat list of more casts")
    trial: bool = key("true: keep the new plan as a version, but do not put it in force", False)

    order: Sequence[str] = ()  # the key of each word, as they were given

    @property
    def words(self) -> list[tuple[str, Any]]:
        """The dispatcher's, each with its key. Those of a config file come last."""
        left = {
            name: [x if isinstance(x, Instance) else str(x) for x in getattr(self, name)]
            for name in WORDS
        }
        given = [(name, left[name].pop(0)) for name in self.order if left.get(name)]
        return given + [(name, value) for name in left for value in left[name]]

    @property
    def own_keys(self) -> dict[str, Any]:
        keys = {name: x for name, x in super().own_keys.items() if name not in WORDS}
        return keys | {name: getattr(self, name) for name, _ in [*self.words, ("down", "")]}


WORDS = [name for name, each in keys_of(Replan).items() if each.metadata["form"] == Form.REPEATED]


@dataclass(frozen=True, kw_only=True)
class OfPlan(VerbRequest):
    """What the verbs on a plan's versions share."""

    positional: ClassVar[tuple[str, ...]] = ("plan",)

    plan: str | Result | None = key("a plan's folder, or a version, as monday@3", None, Form.PATH)

    load: Callable[[str | Path], Result]  # a stored run, with the terms and rules that it states


@dataclass(frozen=True, kw_only=True)
class Show(OfPlan):
    """Print the plan in force, and its latest versions."""

    example = "sccflow show monday"


@dataclass(frozen=True, kw_only=True)
class Undo(OfPlan):
    """Take back the last replan."""

    example = "sccflow undo monday"


@dataclass(frozen=True, kw_only=True)
class Adopt(OfPlan):
    """Put a trial, or any other version, in force."""

    example = "sccflow adopt monday"

    version: Count | None = key("its number (the latest trial)", None)


@dataclass(frozen=True, kw_only=True)
class Compare(OfPlan):
    """Set two plans side by side."""

    shared = "out"
    example = "sccflow compare monday@1 monday out=comparison"
    positional = ("plan", "against")

    against: str | Result | None = key(
        "the other plan (the latest trial, or else the version before)", None, Form.PATH
    )


@dataclass(frozen=True, kw_only=True)
class Check(VerbRequest):
    """List the rules that a schedule breaks, or print its objective."""

    shared = "instance shop tariff read problem rule out"
    example = "sccflow check instance=melt-shop schedule=schedule.csv"

    schedule: str | Result | Schedule | None = key(
        "a schedule.json, or an edited schedule.csv", None, Form.PATH
    )


@dataclass(frozen=True, kw_only=True)
class Simulate(VerbRequest):
    """Play a plan on many days with overruns and stops, and show what is at risk."""

    shared = "instance shop read problem rule seed out"
    example = "sccflow simulate plan=monday"

    plan: str | Result | None = key(
        "a run's folder, or a schedule in it, such as an edited schedule.csv", None, Form.PATH
    )
    days: Annotated[int, Meta(ge=2, le=10**6)] | None = key("how many to play (200 to 2,000)", None)


@dataclass(frozen=True, kw_only=True)
class Learn(VerbRequest):
    """Draft a shop's standard times, deviations and stops from a plant's logs."""

    shared = "shop read out"
    example = "sccflow learn log=log.csv delays=delays.csv shop=shop.yaml"

    log: str | Iterable[Mapping[str, Any]] | None = key(
        "a table of Heat, Machine, Start, End and optionally Grade", None, Form.PATH
    )
    delays: str | Iterable[Mapping[str, Any]] | None = key(
        "a table of Machine, Start and End of unplanned stops", None, Form.PATH
    )


@dataclass(frozen=True, kw_only=True)
class Init(VerbRequest):
    """Write an example shop and heat list, or draft the shop of a heat list."""

    shared = "instance read out"
    example = "sccflow init instance=heats.xlsx"

    book: bool | None = key("true: an order book, whose heats have no casts yet", None)


@dataclass(frozen=True, kw_only=True)
class Convert(VerbRequest):
    """Turn any input into an instance file."""

    shared = "instance shop tariff read out"
    example = "sccflow convert shop=shop.yaml instance=heats.xlsx out=monday.json"


@dataclass(frozen=True, kw_only=True)
class Generate(VerbRequest):
    """Draw a random instance."""

    shared = "problem generator seed out"
    example = "sccflow generate problem=ccabc generator.casts=20 seed=7 out=z20.json"


@dataclass(frozen=True, kw_only=True)
class Export(VerbRequest):
    """Write the MILP as an .lp or .mps file."""

    shared = "instance shop read problem out"
    example = "sccflow export problem=ccabc instance=pan-2016 out=pan.mps"


def _instances(meaning: str) -> Any:
    return key(meaning, [], Form.LIST, list[str | Draw])


@dataclass(frozen=True, kw_only=True)
class Study(VerbRequest):
    """What a bench and a tuning share."""

    shared = (
        "problem rule decoder budget shop reserve scenarios seed experiment executor workers out "
        "tracking"
    )

    instances: "Sequence[str | Draw | Instance | Case]" = _instances(
        "files, folders or bundled names, as a,b,c (generated)"
    )
    seeds: Count = key("runs of an algorithm on each instance (3)", 3)
    rank_by: str = key("objective, a term, or a figure that the algorithms report", "objective")
    terms: list[str] = key(
        "two or more, as makespan,energy, to judge fronts by their hypervolume", [], Form.LIST
    )

    contenders: Sequence["Contender"] = ()
    experiment: str | None = None  # the option or file that it was chosen by
    config_dirs: tuple[Path, ...] = ()  # the user's
    options: tuple[object, ...] = ()  # the names and files that the user chose for groups
    command: str = ""  # the line or the call that asks for it, for the folder's record
    # For a folder that an earlier release began: this request with each one's defaults.
    as_earlier: Callable[[Path], Iterator[Any]] = lambda _: iter(())
    kept_defaults: Sequence[str] = ()  # which of those this request has, as warnings


@dataclass(frozen=True, kw_only=True)
class Bench(Study):
    """Compare algorithms over instances and seeds."""

    example = "sccflow bench problem=ladle algos=imbo,embo seeds=5 budget.seconds=0.5"

    algos: list[str | Variant] = key("the algorithms to compare, as a,b,c", [], Form.LIST)
    compare: str | list[str | list[str]] | None = key(
        "the pairs to test, as [[a,b],[a,c]], or a for a against each other (all)", None, Form.LABEL
    )
    best_known: str | None = key(
        "a table of instance and best_known, to compare the objectives with", None, Form.PATH
    )


@dataclass(frozen=True, kw_only=True)
class Tune(Study):
    """Search for an algorithm's best parameters."""

    shared = f"algo {Study.shared}"
    example = "sccflow tune algo=imbo problem=ladle trials=50"

    trials: Count = key("parameter sets to try (30)", 30)
    batch: Count = key("trials that run side by side (4)", 4)
    holdout: "Sequence[str | Draw | Instance | Case]" = _instances(
        "instances that judge the winner, unseen in tuning"
    )
    sampler: Node = key("tpe, random or qmc; sampler.KEY=VALUE sets a parameter", {})
    pruner: Node = key("median, halving or none; pruner.KEY=VALUE sets a parameter", {})
    storage: str | None = key(
        "a file or a database's URL, through which processes share the tuning", None, Form.TEXT
    )


Rebuild = Callable[["Record", Mapping[str, Any]], Study]


@dataclass(frozen=True, kw_only=True)
class Reproduce(VerbRequest):
    """Run a bench or a tuning again from its folder, and compare the tables."""

    shared = "executor workers out"
    example = "sccflow reproduce study=outputs/bench_ladle_1a2b3c4d"

    study: str | None = key("its folder, or a copy; the code in it is run", None, Form.PATH)

    rebuild: Rebuild  # the request that a record stands for, with the keys that say where it runs


@dataclass(frozen=True, kw_only=True)
class Front(VerbRequest):
    """Find the plans that no other beats in all of two or more terms."""

    shared = "instance shop tariff read problem rule algo decoder budget seed workers out tracking"
    example = "sccflow front terms=makespan,energy problem=ladle instance=han-2020-ladles"

    terms: list[str] = key(
        "two terms of the objective, as makespan,energy, or more with algo=nsga2 or moead;\n"
        "all other weights are set to 0",
        [],
        Form.LIST,
    )
    trials: Count = key(
        "the most searches, each with the budget (30); nsga2 and moead make one", 30
    )


@dataclass(frozen=True, kw_only=True)
class Verify(VerbRequest):
    """Try a plugin on small shops, and report what it gets wrong."""

    shared = "algo decoder generator term rule problem instance shop tariff seed out"
    example = "sccflow verify algo=neh problem=diverse-routes"

    weighing: Mapping[str, Settings] = field(default_factory=dict)  # for each term to try


@dataclass(frozen=True, kw_only=True)
class List(VerbRequest):
    """Show the problems, algorithms and all else on offer."""

    example = "sccflow list"


@dataclass(frozen=True, kw_only=True)
class Ui(VerbRequest):
    """Open MLflow's pages on the tracked runs."""

    shared = "tracking"
    example = "sccflow ui"

    port: Annotated[int, Meta(ge=1, lt=2**16)] = key("of the page on 127.0.0.1 (5000)", 5000)


_OF_PLANNERS = Solve, Replan, Show, Undo, Adopt, Compare, Check, Simulate, Learn, Init, Convert
_KINDS = *_OF_PLANNERS, Generate, Export, Bench, Tune, Reproduce, Front, Verify, List, Ui
VERBS: dict[str, type[VerbRequest]] = {kind.__name__.lower(): kind for kind in _KINDS}
OWN_KEYS = {name: each for kind in _KINDS for name, each in keys_of(kind).items()}
DEFAULTS = {name: default_of(each) for name, each in OWN_KEYS.items()}
