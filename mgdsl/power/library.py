"""The names that the library declares. No other module spells them.

The library is the set of model files in `models/`. The checks and the report read a result through
its names, so a name that changes there must change here, and nowhere else in the code. Names are
grouped by the file that first declares them, and that file says what each one means. Only the names
that the code reads are listed.
"""

# The language declares these itself, for a `network` block and for `der` blocks.
BUSES = "buses"
LINES = "lines"
TIES = "ties"
SUBSTATION = "substation"
LOAD_P = "load_p"
LOAD_Q = "load_q"
BASE_VOLTAGE = "base_voltage"
RESISTANCE = "resistance"
REACTANCE = "reactance"
RATING = "rating"
DERS = "ders"

# investment.mgp: which DERs may be built, where, and at what cost.
GENERATORS = "generators"
RENEWABLES = "renewables"
STORAGE = "storage"
EXISTING_AT = "existing_at"
CANDIDATES = "candidates"
POWER = "power"
ENERGY = "energy"
LIMIT = "limit"
ANNUITY = "annuity"
UNIT_COST = "unit_cost"
BUILD = "build"
COUNT = "count"
COUNTING = "counting"
INVESTMENT = "investment"

# dispatch.mgp: normal operation on the typical days.
DAYS = "days"
HOURS = "hours"
STEP = "step"
WEIGHT = "weight"
LOAD_SHAPE = "load_shape"
DEMAND = "demand"
BUY_PRICE = "buy_price"
SELL_PRICE = "sell_price"
LOST_LOAD_PRICE = "lost_load_price"
FUEL = "fuel"
PROFILE = "profile"
EFFICIENCY = "efficiency"
START_CHARGE = "start_charge"
MIN_CHARGE = "min_charge"
OUTPUT = "output"
CHARGE = "charge"
STORED = "stored"
BOUGHT = "bought"
SOLD = "sold"
SHED = "shed"
BALANCE = "balance"
OUTPUT_LIMIT = "output_limit"
STORAGE_BALANCE = "storage_balance"
OPERATION = "operation"

# formation.mgp: the ways in which the feeder can split into islands.
SWITCHES = "switches"
OPENED = "opened"
CLOSED = "closed"

# adequacy.mgp: one instant of islanded operation.
ADEQUACY = "adequacy"  # the robust block
CRITICAL = "critical"
REACTIVE = "reactive"
CREDIT = "credit"
V_MIN = "v_min"
V_MAX = "v_max"
NEED_P = "need_p"
NEED_Q = "need_q"
P_DER = "p_der"
Q_DER = "q_der"
P_LINE = "p_line"
Q_LINE = "q_line"
VOLTAGE = "voltage"
P_DRAW = "p_draw"
Q_DRAW = "q_draw"
P_LIMIT = "p_limit"
Q_LIMIT = "q_limit"
P_BALANCE = "p_balance"
Q_BALANCE = "q_balance"
VOLTAGE_DROP = "voltage_drop"

# microgrid.mgp: the objective of the base model.
ANNUAL_COST = "annual_cost"

# loads.mgp: the load of an island, as a load factor less a share that is shed.
MOST_LOAD_FACTOR = "most_load_factor"
LOAD_FACTOR = "load_factor"
SHED_SHARE = "shed_share"

# islanding.mgp: grid-forming sources, and supply from the substation.
BRANCHES = "branches"
GRID_FORMING = "grid_forming"
GRID_SUPPLY = "grid_supply"
P_GRID = "p_grid"
Q_GRID = "q_grid"
GRID_FORMED = "grid_formed"

# outage.mgp: an outage of several time steps.
OUTAGE_DURATION = "outage_duration"
OUTAGE_STARTS = "outage_starts"
OUTAGE_SHAPE = "outage_shape"
OUTAGE_CHARGE = "outage_charge"
KEPT_CHARGED = "kept_charged"
FUEL_LIMIT = "fuel_limit"
OUTAGE_STEPS = "outage_steps"
BEGINS = "begins"
AVAILABLE = "available"
STEP_SHAPE = "step_shape"
STEP_P_DER = "step_p_der"
STEP_Q_DER = "step_q_der"
STEP_P_GRID = "step_p_grid"
STEP_Q_GRID = "step_q_grid"
STEP_P_LINE = "step_p_line"
STEP_Q_LINE = "step_q_line"
STEP_VOLTAGE = "step_voltage"
STEP_STORED = "step_stored"
STEP_P_LIMIT = "step_p_limit"
STEP_Q_LIMIT = "step_q_limit"
STEP_P_BALANCE = "step_p_balance"
STEP_VOLTAGE_DROP = "step_voltage_drop"

# faults.mgp: lines that fail, hardening, and load that is shed at a price.
MAX_FAULTS = "max_faults"
PRIORITY_BUSES = "priority_buses"
HARDEN = "harden"
HARDENING = "hardening"
STRUCK = "struck"
INTACT = "intact"
UNSERVED = "unserved"

# growth.mgp: loads that grow within a budget.
GROWING = "growing"
MAX_GROWTH = "max_growth"
GROWTH_BUDGET = "growth_budget"
RISE = "rise"

# reconfiguration.mgp: ties that may be closed after the faults.
CLOSABLE = "closable"
TIE_CLOSED = "tie_closed"

# fragility.mgp: lines that fail with given probabilities.
FAILURE_PROBABILITY = "failure_probability"
FAILURE_ODDS = "failure_odds"

# expansion.mgp: building over several years.
YEARS = "years"
LOAD_LEVEL = "load_level"
DISCOUNT = "discount"
YEARLY_LIMIT = "yearly_limit"
STANDING = "standing"
IN_YEAR = "in_year"
YEAR_INVESTMENT = "year_investment"
YEAR_OPERATION = "year_operation"
# The variables to which it gives the year as their first index.
BY_YEAR = frozenset({STANDING, COUNT, OUTPUT, CHARGE, STORED, BOUGHT, SOLD, SHED})

# Names that come in pairs, by the kind of power: "p" for active and "q" for reactive.
NEED = {"p": NEED_P, "q": NEED_Q}
DRAW = {"p": P_DRAW, "q": Q_DRAW}
DER_OUTPUT = {"p": P_DER, "q": Q_DER}
GRID_OUTPUT = {"p": P_GRID, "q": Q_GRID}

# Each variable of the instant of adequacy, with its counterpart in the steps of an outage. The
# counterpart has the step as one more index, at the end.
IN_STEPS = {
    P_DER: STEP_P_DER,
    Q_DER: STEP_Q_DER,
    P_GRID: STEP_P_GRID,
    Q_GRID: STEP_Q_GRID,
    P_LINE: STEP_P_LINE,
    Q_LINE: STEP_Q_LINE,
    VOLTAGE: STEP_VOLTAGE,
}

# The variables of an island, at the instant of adequacy and in the steps of an outage.
DER_VARIABLES = frozenset({P_DER, Q_DER, STEP_P_DER, STEP_Q_DER})
GRID_VARIABLES = frozenset({P_GRID, Q_GRID, STEP_P_GRID, STEP_Q_GRID})
SOURCE_VARIABLES = DER_VARIABLES | GRID_VARIABLES
NETWORK_VARIABLES = frozenset({P_LINE, Q_LINE, VOLTAGE, STEP_P_LINE, STEP_Q_LINE, STEP_VOLTAGE})
ISLAND_VARIABLES = SOURCE_VARIABLES | NETWORK_VARIABLES | {STEP_STORED}
STEP_VARIABLES = frozenset({*IN_STEPS.values(), STEP_STORED})

# For a file of the library, a few of its names. A model that declares all of them without using
# the file is taken to use a copy of it.
FILE_SIGNATURES = {
    "investment": {CANDIDATES, ANNUITY, COUNTING},
    "dispatch": {LOAD_SHAPE, OUTPUT_LIMIT, STORAGE_BALANCE},
    "adequacy": {NEED_P, P_DRAW, P_BALANCE, VOLTAGE_DROP},
    "loads": {MOST_LOAD_FACTOR, LOAD_FACTOR, SHED_SHARE},
    "islanding": {BRANCHES, GRID_SUPPLY, GRID_FORMED},
    "outage": {OUTAGE_STARTS, OUTAGE_STEPS, STEP_P_BALANCE},
    "faults": {MAX_FAULTS, STRUCK, INTACT, PRIORITY_BUSES},
    "growth": {GROWING, MAX_GROWTH, GROWTH_BUDGET, RISE, MOST_LOAD_FACTOR},
    "reconfiguration": {CLOSABLE, TIE_CLOSED, INTACT},
    "fragility": {FAILURE_PROBABILITY, FAILURE_ODDS, STRUCK},
    "expansion": {YEARS, LOAD_LEVEL, STANDING, IN_YEAR, YEAR_OPERATION},
}
