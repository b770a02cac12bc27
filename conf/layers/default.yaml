appearance: ${oc.select:method.usual.layers,null}
dynamics: concat
