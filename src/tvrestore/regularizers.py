"""The regularisers. Pass one as `regularizer` to set its parameters."""

from tvrestore.problems._regularizers import (
    TGV,
    TV,
    AnisotropicTV,
    HuberTV,
    Regularizer,
    SecondOrder,
)

__all__ = ["TGV", "TV", "AnisotropicTV", "HuberTV", "Regularizer", "SecondOrder"]
