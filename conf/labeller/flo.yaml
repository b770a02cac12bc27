_target_: motiontex.flow.labellers.FloFiles
root: data/flo  # holds Class/clip/00012.flo
