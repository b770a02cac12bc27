_target_: motiontex.flow.module.export_msoe
file: msoe.safetensors
