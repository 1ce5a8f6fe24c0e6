"""The annealer of `auto`.

It schedules backwards from casting, where as late as possible is least waiting. So every time in
this package is negated: an operation *begins* at minus its end and *finishes* at minus its start.
"""
