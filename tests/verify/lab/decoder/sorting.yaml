_target_: lab_decoders.sorting
