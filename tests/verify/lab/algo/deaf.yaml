_target_: lab_algorithms.deaf
