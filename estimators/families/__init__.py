"""The families of components. A new one is a module, and a line here."""

from estimators.families import saliency, shape, student, uniform
from estimators.families.protocol import Family

# A family's position here is its number in dispatch.py. Stored models have its name.
BY_NAME: dict[str, Family] = {
    "uniform": uniform.Uniform(),
    "saliency": saliency.Saliency(),
    "student": student.Student(),
    "shape": shape.Shape(),
}
FAMILIES = tuple(BY_NAME)
DEFAULT_FAMILY = "saliency"
