"""One reader for each format. Those of files give a `Grid`, and the others readings."""
