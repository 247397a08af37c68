"""`make bundled-model` runs this, with the file to write."""

import sys

from trainer.bundling.model import fit_bundled_model

_, path = sys.argv
model = fit_bundled_model()
model.save(path)
print(f"Wrote model {model.version} to {path}.")
