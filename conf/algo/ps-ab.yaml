# Least makespan first; all of the ladles are lit at minute 0 (Han et al. 2020, PS-AB).
defaults: [ps-jb, _self_]
preheated: 1.0
