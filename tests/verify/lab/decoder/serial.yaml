_target_: lab_decoders.serial
fault: ""
