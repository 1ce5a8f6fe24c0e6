# Improved simulated annealing, cooled hyperbolically over the budget (Pan 2016, Algorithm 7).
# Ours, since the paper gives no value: final_temperature and migrants.
_target_: sccflow.plugins.algorithms.annealing.isa
temperature: 20.0
final_temperature: 1.0
steps: 150    # at each temperature
migrants: 50  # solutions two shifts away, of which the best is taken after each temperature
start: lpt
space:
  temperature: {low: 2.0, high: 500.0, log: true}
  steps: {low: 50, high: 2000, log: true}
  migrants: {low: 0, high: 100, step: 10}
