"""The types of the config's keys. A verb's own keys are in app/requests.py."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Annotated, Any, Literal

from msgspec import Meta

from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError
from sccflow.model.instance import Instance
from sccflow.model.named import Named
from sccflow.model.objective import GOALS, Weights, book_terms, usual_weights
from sccflow.model.result import Result
from sccflow.model.rules.plugin_rules import NamedRule
from sccflow.model.schedule import Schedule
from sccflow.settings.keys import Form, key

Count = Annotated[int, Meta(ge=1, le=2**62)]
Positive = Annotated[float, Meta(gt=0, le=1e9)]
Sizes = tuple[Literal["casts", "charges", "stages", "machines"], ...]  # these multiply a budget
Node = dict[str, Any]  # a plugin's `_target_`, `name` and parameters
Grid = dict[str, Annotated[list[Any], Meta(min_length=1)]]


@dataclass(frozen=True)
class PaperBudget:
    seconds: Positive | None = None
    evaluations: Count | None = None
    per: Sizes = ()
    by_iterations: bool = False

    def __post_init__(self) -> None:
        if self.seconds is None and self.evaluations is None:
            raise InputError("problem.budget needs seconds or evaluations.")


@dataclass(frozen=True)
class Problem:
    name: str
    weights: Weights
    instance: str | None = None
    budget: PaperBudget = PaperBudget(seconds=10)

    def __post_init__(self) -> None:
        weights = asdict(self.weights)
        for term, weight in weights.items():
            if not 0 <= weight <= 1e9:
                raise InputError(f"problem.weights.{term} must be from 0 to 1e9, not {weight}.")
        usual, of_book = usual_weights(self.weights), book_terms(self.weights)
        # A book's weights count here once they are set, as for a front of casts and mixing.
        chosen = of_book if any(weights[term] != usual[term] for term in of_book) else []
        if not any(weights[term] for term in (*GOALS, *chosen)) and not self.weights.weighted():
            raise InputError(f"problem.weights are all 0. Weigh one of {', '.join(GOALS)}.")


@dataclass(frozen=True)
class Limits:
    """Without seconds or evaluations, the paper's budget holds."""

    seconds: Positive | None = None
    evaluations: Count | None = None
    per: Sizes = ()
    scale: Positive = 1.0


@dataclass(frozen=True)
class Tracking:
    enabled: bool = True
    store: str | None = None
    experiment: Annotated[str, Meta(min_length=1, max_length=250)] | None = None
    name: Annotated[str, Meta(min_length=1, max_length=250)] | None = None  # of the run
    tags: dict[str, Any] = field(default_factory=dict)
    note: str | None = None


@dataclass(frozen=True)
class Variant:
    """An entry of `algos`."""

    algo: str | Node
    label: str | None = None
    decoder: str | Node | None = None
    set: dict[str, Any] = field(default_factory=dict)
    grid: Grid = field(default_factory=dict)


@dataclass(frozen=True)
class Draw:
    """An entry of `instances` that the generator fills."""

    generate: dict[str, Any] = field(default_factory=dict)
    grid: Grid = field(default_factory=dict)
    count: Count = 1
    label: str | None = None


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keys that verbs share. Their defaults are in conf/."""

    problem: Problem = key("the objective (plant); problem.weights.TERM=W changes a weight")
    algo: Node = key("the algorithm (auto); algo.KEY=VALUE sets a parameter")
    decoder: Node = key("in place of the problem's own; decoder.timing=exact re-times")
    fallback_decoder: Node = key("stands in where the problem's decoder lacks a rule")
    generator: Node = key("in place of the problem's own; generator.KEY=VALUE sets a size")
    executor: Node = key("local or dask; executor.address=tcp://HOST:PORT")
    term: dict[str, Node] = key(
        "the name of a plugin's term; term.NAME.KEY=VALUE sets a parameter", {}
    )
    rules: list[NamedRule] = key(
        "plugins' rules that bind the plans, as a,b; or none", [], Form.LIST
    )
    rule: dict[str, Node] = key("the same; rule.NAME.KEY=VALUE sets a parameter", {})
    budget: Limits = key("paper, time or evals; budget.seconds=S, budget.evaluations=N", Limits())
    tracking: Tracking = key(
        "mlflow or none; tracking.store=DIR, tracking.experiment=NAME,\n"
        "tracking.name=TEXT, tracking.tags.KEY=VALUE, tracking.note=TEXT"
    )
    read: ReadSettings = key("read.KEY=VALUE settles what a file leaves open", ReadSettings())
    instance: str | Instance | None = key(
        "a JSON or YAML instance, a heat list, or a bundled name", form=Form.PATH
    )
    shop: str | None = key("the shop that a heat list (.csv, .xlsx) runs in", form=Form.PATH)
    tariff: str | None = key(
        "a table of electricity prices, for problem=electricity", None, Form.PATH
    )
    initial: str | Schedule | Result | None = key(
        "a schedule to start from, repaired if it no longer fits", form=Form.PATH
    )
    out: str | None = key("where to write (a new folder in outputs/)", form=Form.PATH)
    reserve: bool = key("false: plan on paper, though the shop states how its times vary", True)
    scenarios: Annotated[int, Meta(ge=1, le=10**6)] = key(
        "days on which an algorithm on a decoder plays each candidate (200)", 200
    )
    seed: Annotated[int, Meta(ge=0, lt=2**31)] = key("of the random numbers (1)")
    workers: Annotated[int, Meta(ge=1, le=1024)] | None = key("cores to use (all)")

    @property
    def extensions(self) -> tuple[Named, ...]:
        """The terms and rules of plugins."""
        return *self.problem.weights.plugins, *self.rules
