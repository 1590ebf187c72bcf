"""The lifecycle node, which brings events to the control cycle and carries out its orders."""
