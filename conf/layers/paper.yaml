appearance: ${oc.select:method.usual.paper_layers,null}
dynamics: concat
