"""Why a model is infeasible or unbounded, and which number to change."""
