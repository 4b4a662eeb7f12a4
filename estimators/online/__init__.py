"""What all online families share: the state, the recursion, the pointer and the life cycle."""
