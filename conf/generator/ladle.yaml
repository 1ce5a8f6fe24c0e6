# Han, Tang, Zhang and Cao (2020): the shop of diverse-routes, with ladles for each route.
# Ours, since the paper gives no value: ladles, return_time, bake and startup.
defaults: [diverse-routes, _self_]
_target_: sccflow.plugins.generators.ladle.ladle
# For each route, and more if their lives fall short. enough: one for each of its charges, so that
# no order runs short. scarce or null: one for every 12 charges of the shop, at least 4. Or a number.
ladles: enough
life: [5, 80]
return_time: 10
bake: 1       # energy a minute, where processing takes 1
startup: 120  # energy to heat a cold ladle
