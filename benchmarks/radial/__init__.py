"""A baseline for the outage and faults cases, made for radial feeders alone with no use of mgdsl.

It takes each island as one bus, which relaxes the model, and solves it once for each distinct load
and set of units. It then sweeps the final plan's dispatch through the real lines. If the ratings
and voltages hold there, the relaxed optimum is the true one.
"""
