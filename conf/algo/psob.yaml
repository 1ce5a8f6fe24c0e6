# Particle swarm, then bee colony (Hu, Wu and Wang 2018).
# Ours, since the paper gives no value: swarm_share, and those that pso.yaml names.
# Under budget=paper on resource-tardiness, it makes 1,419 evaluations and one for each scout.
defaults: [pso, _self_]
_target_: sccflow.plugins.algorithms.psob.psob
sources: 20
limit: 30         # failed visits before a source is given up
cycles: 20        # counts only where `iterations` does
swarm_share: 0.5  # of a budget of time or evaluations
space:
  sources: {low: 5, high: 40, step: 5}
  limit: {low: 10, high: 1000, log: true}
  swarm_share: {low: 0.1, high: 0.9}
