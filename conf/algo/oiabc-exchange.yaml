# OIABC by pairwise exchanges (Pan 2016, OIABCP).
defaults: [oiabc, _self_]
neighbourhood: exchange
