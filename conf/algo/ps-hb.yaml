# Least makespan first; half of the ladles are lit at minute 0 (Han et al. 2020, PS-HB).
defaults: [ps-jb, _self_]
preheated: 0.5
