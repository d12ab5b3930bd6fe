"""Small variants of the library, to be added to the feeder of `tests.library.feeders`."""

FAILURE = "uncertainty failure {\n var down: binary\n}\n"
OWN_SOURCE = """robust adequacy {
    var truck: kW in 0..50 kW
    replace p_balance[j in buses]:
        sum(p_der[d, j] for (d, j) in candidates) + (truck if j == 2 else 0) - p_draw[j]
        == sum(p_line[j, k] for (j, k) in lines) - sum(p_line[i, j] for (i, j) in lines)
}"""
SECOND_BLOCK = FAILURE + "robust reserve against failure {\n spare: count[DG] - down >= 1\n}"


def against_failure(*statements):
    return FAILURE + "robust adequacy against failure {\n" + "\n".join(statements) + "\n}\n"


def limited(der, share, variable="p_der", steps=""):
    """While `down` is 1, each unit of the DER gives at most that share of its rating."""
    index = f"(d, j) in candidates{', t in outage_steps' if steps else ''} if d in {der}"
    output = f"{variable}[d, j{', t' if steps else ''}]"
    bound = f"power[d] * build[d, j] * (1 - {1 - share} * down)"
    return f"{variable}_cut[{index}]: {output} <= {bound}"
