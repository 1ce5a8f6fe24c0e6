_target_: lab_algorithms.shuffler
fault: ""
