_target_: lab_decoders.keyed
