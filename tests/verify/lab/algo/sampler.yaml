_target_: lab_algorithms.sampler
fault: ""
