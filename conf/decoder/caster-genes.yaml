# A gene names each task's caster; earliest due date; the best releases (Hu, Wu and Wang 2018).
_target_: sccflow.plugins.decoders.caster_genes.caster_genes
timing: paper  # or exact
effort: 1000000  # the choice of releases keeps effort / tasks² states, and is exact if they suffice
