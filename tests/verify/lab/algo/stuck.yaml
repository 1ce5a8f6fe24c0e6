_target_: lab_algorithms.stuck
