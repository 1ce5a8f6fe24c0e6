"""Play a plan on a floor where operations run over and machines stop.

Nobody resequences there (the railway policy): machines, their orders and the ladles' turns stay
as planned, and nothing starts before its planned time. docs/reserve.md has the rules.
"""
