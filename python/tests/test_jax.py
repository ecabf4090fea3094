import numpy as np
import pytest
from plants import chain, error, random_problem

import laglq

jax = pytest.importorskip("jax")
jax.config.update("jax_enable_x64", True)
check_grads = pytest.importorskip("jax.test_util").check_grads


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_values_and_gradients_under_jit(time, complex):
    def outputs(module, a, b, q, r, e, s):
        q, r = (m + m.conj().T for m in (q, r))
        regulator = module.dlqr if time == "discrete" else module.lqr
        return (
            getattr(module, f"solve_{time}_are")(a, b, q, r, e, s),
            regulator(a, b, q, r, s, e=e)[0],
            getattr(module, f"solve_{time}_lyapunov")(a, q + e, e=e),
        )

    problem = random_problem(3, 3, 2, complex=complex)
    function = jax.jit(lambda *arguments: outputs(laglq.jax, *arguments))
    for got, want in zip(function(*problem), outputs(laglq, *problem)):
        assert error(np.asarray(got), want) < 1e-13
    check_grads(function, problem, order=1, modes=["rev"], eps=1e-6)


def test_vmap_of_grad_and_grad_of_vmap():
    a, b, q, _ = chain(2, 0.1)
    prices = np.logspace(-2, 2, 6).reshape(2, 3)
    k, x, _ = laglq.dlqr(a, b, q, prices[..., None, None])
    want = laglq.discrete_are_gradient(a, b, q, prices[..., None, None], x=x, k=k, x_bar=np.eye(4))

    def cost(a, r):
        return laglq.jax.solve_discrete_are(a, b, q, r, start=x[0, 0]).trace()

    def over_prices(f):
        return jax.vmap(jax.vmap(f, (None, 0)), (None, 0))

    slopes = jax.jit(over_prices(jax.grad(cost, 1)))(a, prices)
    assert error(np.asarray(slopes), want.r[..., 0, 0]) < 1e-10
    total = jax.grad(lambda a: over_prices(cost)(a, prices).sum())(a)
    assert error(np.asarray(total), want.a) < 1e-10
    jacobian = jax.jacrev(lambda r: laglq.jax.solve_discrete_are(a, b, q, r))(prices[0, 0])
    assert error(np.trace(jacobian), want.r[0, 0, 0, 0]) < 1e-10


def test_single_precision():
    a, b, q, r = (m.astype(np.float32) for m in chain(2, 0.1))
    k, x, _ = laglq.dlqr(a, b, q, r)
    want = laglq.discrete_are_gradient(a, b, q, r, x=x, k=k, x_bar=np.eye(4)).a
    got = jax.jit(jax.grad(lambda a: laglq.jax.solve_discrete_are(a, b, q, 1).trace()))(a)
    assert got.dtype == np.float32 and error(np.asarray(got), want) < 1e-7


def test_refusals():
    with pytest.raises(laglq.SolveError, match="not stabilizable"):
        jax.grad(lambda a: laglq.jax.solve_discrete_are(a, 0, 1, 1).sum())(2.0)
    with pytest.raises(Exception, match="not stabilizable"):
        jax.jit(laglq.jax.solve_discrete_are)(2, 0, 1, 1).block_until_ready()
    with pytest.raises(laglq.InputError, match="q has the shape"):
        jax.jit(laglq.jax.solve_discrete_are)(1, 1, np.ones((1, 2)), 1)
