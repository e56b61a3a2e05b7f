"""Proofs that the series of a model with jumps is right. None of them runs the recursion again."""

import sympy as sp

from expansions.choi.verification import Check
from expansions.jumps.exponent import Exponent
from expansions.jumps.notation import JumpNotation
from expansions.jumps.recursion import backward_failures


def jump_checks(notation: JumpNotation) -> list[Check]:
    """Prove that ψ belongs to the model, and that the series solves the backward equation in ψ."""
    wrong, order = backward_failures(notation.ring, notation.series), notation.order
    holds = f"Kolmogorov's backward integro-differential equation holds to order {order}"
    return [
        _check_exponent(notation.exponent),
        Check("jumps", not wrong, f"fails from order {(min(wrong) + 1) // 2}" if wrong else holds),
    ]


def _check_exponent(exponent: Exponent) -> Check:
    """Check M against the laws of the sizes, and the rules by which its atoms are differentiated.

    A normal transform is the one solution of Stein's equation M' = (m + v w) M that is 1 at w = 0.
    An exponential size is its mean times one of mean 1, whose transform is an integral.
    """
    own, unit = exponent, sp.Symbol("unit", positive=True)
    transform = sp.integrate(sp.exp(-unit * (z := sp.Dummy("z"))), (z, 0, sp.oo))
    size = own.written_out(own.size)
    letter = dict(zip(own.formulas, own.letters, strict=True))
    same = {
        one: letter[formula]
        for one, formula in zip(own.letters, own.formulas, strict=True)
        if one != 0
    }
    gaps, tails = [], sp.S.One
    for w, typed in zip(own.w, own.jumps.sizes, strict=True):
        if typed.law.tails:
            tails *= sum(
                (chance if chance.is_Rational else letter[chance])
                * transform.subs(unit, 1 - letter[mean] * w)
                for chance, mean in typed.law.tails
            )
    normal = sp.cancel(size.xreplace(same) / tails)
    for w, typed in zip(own.w, own.jumps.sizes, strict=True):
        slope = letter[typed.law.mean] + letter[typed.law.deviation**2] * w
        gaps.append(normal.diff(w) / normal - slope)
    gaps.append(normal.subs(dict.fromkeys(own.w, 0)) - 1)
    for atom in own.atoms:
        for name in atom.value.free_symbols:
            gaps.append(atom.value.diff(name) / atom.value - own.written_out(atom.slopes[name]))
    ok = all(sp.cancel(gap) == 0 for gap in gaps)
    detail = "is the transform of the jump sizes" if ok else "is not the transform of the sizes"
    return Check("exponent", ok, f"the function M in ψ {detail}")
