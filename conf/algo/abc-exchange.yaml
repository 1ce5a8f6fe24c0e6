# Artificial bee colony by pairwise exchanges (Pan 2016, ABCP).
defaults: [abc, _self_]
neighbourhood: exchange
