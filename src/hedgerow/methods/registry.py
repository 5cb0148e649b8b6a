"""The methods by the names that the command line uses."""

from hedgerow.methods.curve_chance import CurveChance
from hedgerow.methods.joint_chance import JointChance
from hedgerow.methods.method import Method
from hedgerow.methods.nominal import Nominal
from hedgerow.methods.robust import Robust
from hedgerow.sets.shapes import Box, Budget, Ellipsoid, Polyhedral

METHODS: dict[str, Method] = {
    "nominal": Nominal(),
    "box": Robust(Box()),
    "ellipsoid": Robust(Ellipsoid()),
    "polyhedral": Robust(Polyhedral()),
    "budget": Robust(Budget()),
    "robust": Robust(),
    "joint-chance": JointChance(),
    "curve": CurveChance(),
}
