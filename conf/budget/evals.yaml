# A number of decoded candidates; the same seed then gives the same plan.
evaluations: 5000
