# A charge list and a cast list, scheduled backwards (Pan 2016).
_target_: sccflow.plugins.decoders.two_list.two_list
timing: paper  # or exact
left_shift: true
