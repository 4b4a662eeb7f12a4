"""What is normal, held still. `fitting` finds it, `signs` measures readings against it, `model` judges."""
