# Hu, Wu and Wang (2018), with 2 to 4 casters and 6 to 30 tasks.
_target_: sccflow.plugins.generators.resource_tardiness.resource_tardiness
casters: 2
tasks: 14
casting: [2, 15]
due: [10, 60]
demand: [2, 7]
period: 25
quantity: 15
window: 23
