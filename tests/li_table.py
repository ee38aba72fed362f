"""Table I of Li et al. (2021) as printed, one claim for each cell or numbered case: (claim, whether it is true)."""

BOTH = "c*d1 > e and c*d2 > e"
ONE_RESISTS, ONE_YIELDS = "(at {x1}: A + B*x1 < 0)", "(at {x1}: A + B*x1 > 0)"
TWO_RESISTS, TWO_YIELDS = "(at {x2}: A > x2)", "(at {x2}: A < x2)"
Q1 = "abs((1 - A)*c*D1) + 2*(1 + B)*d1"
Q2 = "((1 - A)*c*D1 + 2*(1 + B)*d1)^2 - 8*(1 + B)*D1*e"
FOLD = f"{BOTH} and {ONE_YIELDS} and {TWO_RESISTS} and {Q1} < 0"
# The sign of the square root in Eq. 13.
SIDE = "2*(1 + B)*c*D1*x1 - (1 - A)*c*D1 + 2*(1 + B)*d1"

CELLS = [
    ("exists {}", True),
    ("stable {} iff c*d1 - e < 0 and c*d2 - e < 0", True),
    ("saddle {} iff (c*d1 - e)*(c*d2 - e) < 0", True),
    ("exists {x2} iff c*d2 - e > 0", True),
    ("at {x2}: stable iff A > x2", True),
    ("at {x2}: saddle iff A < x2", True),
    ("exists {x1} iff c*d1 - e > 0", True),
    ("at {x1}: stable iff A + B*x1 < 0", True),
    ("at {x1}: saddle iff A + B*x1 > 0", True),
    (f"{BOTH} and {ONE_RESISTS} and {TWO_RESISTS} implies saddle {{x1, x2}}", True),
    (f"{FOLD} and {Q2} > 0 implies saddle {{x1, x2}}", False),
    (f"at {{x1, x2}}: {SIDE} < 0 implies saddle", True),
    (f"c*d1 > e and c*d2 < e and {ONE_YIELDS} implies stable {{x1, x2}}", True),
    (f"{BOTH} and {ONE_YIELDS} and {TWO_YIELDS} implies stable {{x1, x2}}", True),
    (f"{FOLD} and {Q2} > 0 implies stable {{x1, x2}}", False),
    (f"at {{x1, x2}}: {SIDE} > 0 implies stable", True),
    (f"{FOLD} and {Q2} = 0 implies exists {{x1, x2}}", False),
    (f"at {{x1, x2}}: {Q2} = 0 and B != -1 implies marginal", True),
]
