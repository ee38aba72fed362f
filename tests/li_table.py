"""Table I of Li et al. (2021) as printed, one claim for each cell or numbered case: (claim, whether it is true)."""

from sympatry.papers.audits.li2021 import TABLE

FALSE = ("interior 1, case 2", "interior 2, case 3", "saddle-node, existence")
CELLS = [(claim, cell not in FALSE) for cell, claim in TABLE.items()]
