# Insert each charge at its best place, longest first (Nawaz, Enscore and Ham 1983).
_target_: sccflow.plugins.algorithms.neh.neh
