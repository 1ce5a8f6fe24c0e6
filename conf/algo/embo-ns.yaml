# EMBO without the competitive regrouping.
defaults: [embo, _self_]
competition: false
