_target_: lab_decoders.doubled
