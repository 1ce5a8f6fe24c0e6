# Ends a trial whose score so far is above the median of the complete trials.
_target_: sccflow.study.strategy.AboveMedian
