# A charge order, scheduled forwards, with the longer treatments of rule=temperature-drop.
_target_: sccflow.plugins.variants.reheating.reheating
