# The heuristic that Pan (2016) found in plants: one plan, no search.
_target_: sccflow.plugins.algorithms.shop_rule.shop_rule
