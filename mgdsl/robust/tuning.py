"""The features and thresholds of the runtime, each with its reason.

Every setting here trades one kind of work for another, and none can change an answer. The defaults
are those of the preset `auto`. Tolerances, which define what "proved" means, are not settings: they
are constants in the modules that use them.
"""

from dataclasses import dataclass, fields

from mgdsl.reformulate.rlt import RltLimits


@dataclass(frozen=True)
class Tuning:
    """The switches and numbers of a `Strategy`, which is all of it that a method may read."""

    # How a block enters the master problem.

    extensive_form: bool = False
    """Start the master with every scenario, so that one round is enough."""

    counterpart: bool = True
    """Replace a block that has no recourse by its robust counterpart, which needs no rounds."""

    min_counterpart_integers: float = 11
    """A set with integer variables gets a counterpart only from this many on. A smaller set takes
    few rounds, and those rounds show the user which scenarios matter."""

    benders_cuts: bool = True
    """Answer a scenario with Benders cuts first. They are far smaller than a copy of the recourse,
    so the master stays easy."""

    max_returns: int = 3
    """A scenario that returns more often than this gets a copy, because cuts are not closing it."""

    max_cut_shortfall: float = 0.1
    """Cuts approach a worst-case cost slowly. So if the master underestimates that cost by more
    than this share of the lower bound, the scenario gets a copy at once."""

    master_heuristic: bool = True
    """Before solving the master, look for a plan of the same cost that meets the new cuts."""

    heuristic_nodes: int = 50
    """The node limit of that heuristic. Beyond it, solving the master is the better use of time."""

    heuristic_gap: float = 0.2
    """The gap at which that heuristic stops. Its objective, the margin on the cuts, is only a
    preference."""

    # Which scenarios are solved directly.

    retry_scenarios: bool = True
    """Try the scenarios that earlier plans failed before any exact method. A warm LP is much
    cheaper than a separation problem. Blocks with a worst-case cost or integer recourse always do
    this, since their exact methods start from what it finds."""

    max_climbs: int = 8
    """The local search climbs from this many of its worst starts. Others reach the same peaks."""

    max_scenarios_per_round: int = 8
    """One round reports at most this many harmful scenarios. More would fill the master with cuts
    that the next plan meets anyway."""

    max_vertices: int = 256
    """A continuous set with at most this many vertices is listed, since that many warm LPs cost
    less than one separation problem."""

    max_listed: int = 3000
    """A set with at most this many scenarios is listed when no other exact method can finish."""

    max_part_vertices: int = 5000
    """Vertex enumeration gives up on a connected part of a set beyond this many, because its time
    grows faster than the square of their number."""

    # When an exact method runs.

    defer_proofs: bool = True
    """Skip an expensive exact method while the heuristics still find harmful scenarios."""

    long_list: int = 300
    """Solving a list of more scenarios than this counts as expensive."""

    wide_set: int = 24
    """A separation problem with this many uncertain variables counts as expensive, and its weak
    relaxation may call for RLT rows."""

    proof_interval: int = 4
    """Under a time limit, a deferred proof is still made every this many rounds, so that a run
    that is stopped has a proved plan to give."""

    # How a separation problem is built and solved.

    presolve: bool = True
    """Presolve the set, and the recourse at the plan, before dualizing."""

    decompose: bool = True
    """Search the independent parts of the recourse one by one. The branch-and-bound tree of the
    whole is the product of theirs."""

    max_parts: int = 64
    """More parts than this are searched in groups, because each solve has a fixed cost."""

    stop_at_violation: bool = True
    """End a search at its first clear violation, and without the solver's costly heuristics. Any
    violated scenario serves the master, and only the proof needs the search to finish."""

    max_encoded_vertices: int = 32
    """A small part of a continuous set with at most this many vertices gets one binary for each,
    which is tighter than any general encoding."""

    trial_nodes: int = 500
    """A search that is open after this many nodes is reconsidered: RLT rows may be added, or the
    set may be listed. Most searches end well before."""

    rlt: bool = True
    """Add RLT rows to a separation problem where they pay."""

    rlt_trial_nodes: int = 100
    """The trial of a search that has RLT rows is shorter, since each node costs more and a search
    that is cut short starts anew."""

    max_rlt_growth: float = 10
    """RLT rows are used from the start if they multiply the non-zeros by at most this."""

    rlt_limits: RltLimits = RltLimits(complete=12_000, maximum=400_000)  # noqa: RUF009  (frozen)
    """Up to the first size the full RLT is cheap. Beyond the second, its root LP takes longer than
    the search that it saves."""

    list_when_stalled: bool = True
    """List a small set instead of finishing a search that has failed its trial."""

    max_nested_size: int = 4000
    """A nested search counts as stalled once its duals have this many non-zeros."""

    pattern_size: int = 200
    """Each pattern of the integer recourse adds this much to that size, for the solve that it took
    to find it."""

    # What follows the solve.

    grace_seconds: float = 5.0
    """Once the time is up, this much more may go to solving the scenarios for the final plan."""

    explanation_seconds: float = 30.0
    """The time for finding why a model is infeasible, and again for finding what would mend it.
    The status is proved by then, so a user should not wait long for the words."""

    def __post_init__(self) -> None:
        # With room for no scenario, for one, a failing plan would look as if it had none.
        counts = "max_scenarios_per_round proof_interval max_parts trial_nodes rlt_trial_nodes"
        for field in fields(Tuning):
            value, least = getattr(self, field.name), int(field.name in counts.split())
            if not isinstance(value, RltLimits) and not value >= least:
                raise ValueError(f"`{field.name}` must be at least {least}")
