_target_: motiontex.flow.labellers.EpicFlow
match_spacing: 3
round_trip_tolerance: 0.5
neighbours: 32
refinement_warps: 3
