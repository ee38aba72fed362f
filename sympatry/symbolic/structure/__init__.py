"""What the equations show before any is solved: the domain, its faces, the flow and its Jacobian."""
