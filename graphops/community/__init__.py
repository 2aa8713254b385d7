"""What the label methods share: the objective, moves, refinement, levels and memberships."""
