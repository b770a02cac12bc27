kind: wandb
project: motiontex
entity: null
group: null  # in a sweep: the name of its folder
offline: false  # also goes offline when there is no login
