"""The features and thresholds of the runtime, each with its reason.

Every setting here trades one kind of work for another, and none can change an answer. The defaults
are those of the preset `auto`. Tolerances, which define what "proved" means, are not settings: they
are constants in the modules that use them.
"""

from dataclasses import dataclass, fields

from mgdsl.reformulate.projection import ProjectionLimits
from mgdsl.reformulate.rlt import RltLimits


@dataclass(frozen=True)
class ListLimits:
    """How long a list may be, and how much work may go into making it."""

    scenarios: int
    vertices: int  # of one connected part of a continuous set
    solves: float  # to check that values leave room for the auxiliary variables, in each part
    patient: bool  # whether such solves may also prune on the way, and not only check at the end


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

    strengthen_cuts: bool = True
    """Clip the big-Ms of each cut, and keep only the cuts that no other implies."""

    lift_cuts: bool = True
    """Give the cuts sound coefficients for what the plan has not built, and derive the variable
    bounds that this needs. Otherwise each site has to be tried before its worth is known."""

    zero_cuts: bool = True
    """Also cut each new scenario at the plan that builds nothing. This is for blocks with no cost:
    there the duals at that plan are too degenerate, and their cuts only slow the master."""

    max_returns: int = 8
    """A scenario that returns more often than this gets a copy, because cuts are not closing it."""

    patient_returns: int = 30
    """The same where a copy would do great harm: one that is large, or has big-Ms."""

    max_copy_nonzeros: int = 10_000
    """A copy of more non-zeros than this counts as large. It would dwarf the rest of the master."""

    max_cut_shortfall: float = 0.1
    """Cuts approach a worst-case cost slowly. So if the master underestimates that cost by more
    than this share of the lower bound, the scenario gets a copy at once."""

    cuts_beside_a_copy: int = 6
    """Only this many scenarios then give cuts as well. The copy makes most others redundant."""

    # How an expectation or a CVaR becomes a worst case.

    write_out: bool = True
    """Write a block out over its scenarios, where they are few or most of them have probability.
    The dual would find them a few at a time."""

    small_extensive_form: int = 50_000
    """Copies with this many non-zeros are solved sooner than C&CG finds those that matter."""

    large_extensive_form: int = 5_000_000
    """Copies with more non-zeros than this are not written out, even if all have probability."""

    split_choices: bool = True
    """Give each case of a choice, such as each sample of a Wasserstein ball, its own adversary.
    Each round then serves them all, and each searches a set without the choice's binaries."""

    max_cases: int = 2000
    """A larger choice is not split, because each case holds a copy of the set."""

    inner_rounds: bool = True
    """After each master with integers, run rounds that keep those. A distribution needs many
    scenarios, and each would otherwise cost a search."""

    max_inner_rounds: int = 100
    """The most such rounds after one master."""

    # How the master problem is solved.

    projection: bool = True
    """Replace the many small LPs of the first stage, or of a copy, by cuts. Branch and bound would
    otherwise solve them again at every node."""

    projection_limits: ProjectionLimits = ProjectionLimits(300, 10, 8)  # noqa: RUF009  (frozen)
    """Fewer columns cost a master less than the cuts' solves do. In more dimensions, the cuts that
    are needed grow too many."""

    projected_per_round: int = 2
    """A projected copy is so small that a round adds this many, for its costliest scenarios."""

    max_stalls: int = 5
    """The projected LPs are put back after more masters in a row than this that only they cut off.
    Each such master is a whole search, and the next is harder."""

    max_relaxed_rounds: int = 50
    """The most LP relaxations at which the projected LPs are cut before each master."""

    shared_sums: bool = True
    """Give each sum of integers that cuts share a variable of its own, to branch on."""

    min_sum_nonzeros: int = 2000
    """Cuts with fewer non-zeros in all leave the master easy enough without such sums."""

    master_hints: bool = True
    """End each master at a plan that meets the bound so far. It
    also does without most of the solver's costly heuristics and restarts."""

    # Which scenarios are solved directly.

    max_climbs: int = 8
    """The local search climbs from this many of its worst starts. Others reach the same peaks."""

    restarts: int = 4
    """Before a costly proof, it also climbs from this many random starts for each uncertain
    variable. Each harmful scenario that it finds saves a proof that would have failed."""

    restart_nonzeros: int = 100_000
    """Those starts times the recourse's non-zeros are at most this, to keep them cheap."""

    max_scenarios_per_round: int = 32
    """One round reports at most this many harmful scenarios. More would fill the master with cuts
    that the next plan meets anyway."""

    round_nonzeros: int = 200_000
    """A large recourse gets fewer, down to six: their number times its non-zeros is about this."""

    # Which sets are listed, and how a list is searched.

    max_vertices: int = 256
    """A continuous set with at most this many vertices is listed, since that many warm LPs cost
    less than one separation problem."""

    first_list: ListLimits = ListLimits(10_000, 256, 5000, patient=False)
    """A discrete set within these limits is listed if its slack dual would be slow, as it is for a
    worst-case cost and for integer recourse."""

    min_moved_rows: int = 400
    """The slack dual is also slow if this many rows depend on the scenario. It is then so slow that
    the list may be as long as the longest. So may it for a cost whose scenarios the plan switches
    off."""

    longest_list: ListLimits = ListLimits(100_000, 5000, 20_000, patient=True)
    """A set within these limits is listed when no other exact method can finish. The time to list
    vertices grows faster than the square of their number."""

    min_inner_list: int = 24
    """A product that is too long to list is searched as two crossed lists, if a factor has this
    many points. With fewer, the groups would be too small to repay the walk through the rest."""

    group_scenarios: bool = True
    """Clear whole groups of listed scenarios with one solve each."""

    extra_solves: int = 200
    """Once a plan is ruled out, the search for more scenarios takes as many solves again, and this
    many more. This many also show whether groups pay."""

    min_split_rows: int = 300
    """A smaller problem is neither presolved nor split, which would cost more than its solves."""

    part_share: float = 0.5
    """A part is searched on its own only if it has at most this share of the rows, because it loses
    the basis of the whole."""

    batch_columns: int = 200
    """Where groups do not pay, a recourse with at most this many columns is solved in batches."""

    # When an exact method runs.

    defer_proofs: bool = True
    """Skip an expensive exact method while the heuristics still find harmful scenarios."""

    deferred_set: int = 8
    """A separation problem with this many uncertain variables counts as expensive."""

    affine_rules: bool = True
    """Before an expensive search for a worst-case cost, try to bound it by an affine rule."""

    small_rule: int = 25_000
    """A rule up to this size takes well under a second, and is always tried."""

    large_rule: int = 120_000
    """A rule beyond this size takes longer than most time limits allow, and is never tried."""

    early_proofs: bool = True
    """Now and then prove a plan that is ruled out, so that a stopped run has one to give."""

    proof_seconds: float = 15.0
    """The time before the first such proof, and the least between two. It is at most a tenth of
    any time limit. A shorter run does not depend on the clock, and so can be repeated exactly."""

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

    restrict_columns: bool = True
    """Seek a worst-case cost on only the recourse columns that are of use. A scenario that needs
    another shows up when it is solved directly."""

    promising_ratio: float = 1.5
    """That search has this many times the columns that were used, so that it rarely repeats."""

    bound_duals: bool = True
    """Maximize a cost directly where its duals have proved bounds. That search is far smaller than
    the one for a level, whose relaxation ignores the budget."""

    max_bound_solves: int = 4000
    """The LPs that may go into finding those bounds, which is about a second's worth."""

    direct_nodes: int = 50_000
    """After this many nodes the direct search gives way to the one for a level, with RLT rows."""

    wide_set: int = 16
    """With this many variables under a budget, a weak relaxation may call for RLT rows."""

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

    small_rlt: int = 60_000
    """For a worst-case cost they are also used from the start if that makes at most this many,
    unless the plan switches scenarios off. They then tighten little."""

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
        counts = "max_scenarios_per_round max_parts trial_nodes rlt_trial_nodes"
        for field in fields(Tuning):
            value, least = getattr(self, field.name), int(field.name in counts.split())
            if isinstance(value, int | float) and not value >= least:
                raise ValueError(f"`{field.name}` must be at least {least}")
