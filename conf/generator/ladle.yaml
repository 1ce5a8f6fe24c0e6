# Han, Tang, Zhang and Cao (2020): the shop of diverse-routes, with ladles for each route.
defaults: [diverse-routes, _self_]
_target_: sccflow.plugins.generators.ladle.ladle
ladles: null  # for each route, and more if their lives fall short; null: 1 per 12 charges, at least 4
life: [5, 80]
return_time: 10
