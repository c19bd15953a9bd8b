"""Work that a loop would repeat at every step, done once before it.

XLA leaves such work inside a `while_loop`. In a fit it is every discount factor of a fixed curve.
"""

from collections.abc import Callable
from typing import TypeVar

import jax
from jax import Array
from jax.extend.core import ClosedJaxpr, Var, jaxpr_as_fun

Result = TypeVar("Result")


def hoisted(
    function: Callable[[Array], Result], like: Array
) -> tuple[Callable[[Array], Result], Result]:
    """The same function of an array `like` this one, and the shapes of its result.

    It is traced once, and all of it that does not depend on its argument is worked out here.
    """
    closed, shapes = jax.make_jaxpr(function, return_shape=True)(like)
    whole = closed.jaxpr
    moving, before, inside = set(whole.invars), [], []
    for step in whole.eqns:
        if any(isinstance(x, Var) and x in moving for x in step.invars):
            moving.update(step.outvars)
            inside.append(step)
        else:
            before.append(step)
    read = [*(x for step in inside for x in step.invars), *whole.outvars]
    kept = list(dict.fromkeys(x for x in read if isinstance(x, Var) and x not in moving))
    unnamed = whole.debug_info._replace(result_paths=None)
    first = whole.replace(eqns=before, outvars=kept, debug_info=unnamed)
    values = jaxpr_as_fun(ClosedJaxpr(first, closed.consts))(like)
    rest = jaxpr_as_fun(ClosedJaxpr(whole.replace(constvars=kept, eqns=inside), values))
    return lambda x: jax.tree.unflatten(jax.tree.structure(shapes), rest(x)), shapes
