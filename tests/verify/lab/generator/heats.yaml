_target_: lab_generators.heats
fault: ""
